import fs from 'node:fs';
import { join } from 'node:path';
import { createPort } from '@ports/core';
import {
  FILE_DELETE,
  FILE_EXCEPTION,
  FILE_MODIFIED,
  FILE_RENAME_FROM,
  FILE_RENAME_TO,
  fileObj,
  fileSource,
  followFile,
  setStatInterval,
} from '@ports/source-file';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tempDir, until } from '../../../tools/testing/helpers.js';
import { crowd, inotifyWatches, overwrite, save, settle } from './support.js';

const NAMES = ['a', 'b', 'd/a', 'd/b', 'link/a'];
const name = fc.constantFrom(...NAMES);
const step = fc.record({
  operation: fc.constantFrom(
    'write',
    'write',
    'overwrite',
    'save',
    'remove',
    'rename',
    'hardLink',
    'remake',
    'swap',
  ),
  from: name,
  to: name,
});

function read(path: string) {
  try {
    return fs.readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}

async function inSandbox(
  root: string,
  run: (port: ReturnType<typeof createPort>, dir: string) => Promise<void>,
) {
  const before = inotifyWatches();
  const port = createPort();
  setStatInterval(port, Infinity);
  try {
    await run(port, fs.mkdtempSync(join(root, 'run')));
  } finally {
    await port.close();
  }
  expect(inotifyWatches()).toBe(before);
}

test.each([false, true])(
  'a reader that rereads on each event ends up current (crowded: %s)',
  async (crowded) => {
    if (crowded) crowd();
    const root = tempDir();
    const bursts = fc.array(fc.array(step, { minLength: 1, maxLength: 5 }), { minLength: 3 });
    const property = fc.asyncProperty(bursts, (script) =>
      inSandbox(root, async (port, dir) => {
        const at = (path: string) => join(dir, path);
        let serial = 0;
        const text = () => String(++serial).padStart(5);
        const operations: Record<string, (from: string, to: string) => void> = {
          write: (from) => fs.writeFileSync(from, text()),
          overwrite: (from) => overwrite(from, text()),
          save: (from) => save(from, text()),
          remove: (from) => fs.unlinkSync(from),
          rename: (from, to) => fs.renameSync(from, to),
          // A follower that shares a watcher learns of a new link from the stat check.
          hardLink: (from, to) => (fs.linkSync(from, to), crowded && setStatInterval(port, 2)),
          remake: () => (
            fs.rmSync(at('d'), { recursive: true, force: true }),
            fs.mkdirSync(at('d'))
          ),
          swap: (_, to) => {
            fs.symlinkSync(to.endsWith('a') ? 'd' : '.', at('next'));
            fs.renameSync(at('next'), at('link'));
          },
        };
        fs.mkdirSync(at('d'));
        const known = new Map<unknown, string | undefined>();
        for (const path of NAMES) followFile(port, at(path), FILE_MODIFIED, path);
        for (const burst of script) {
          for (const { operation, from, to } of burst) {
            try {
              operations[operation](at(from), at(to));
            } catch (error) {
              expect((error as NodeJS.ErrnoException).code).toMatch(/ENOENT|EEXIST/);
            }
          }
          await until(() => {
            for (const { user } of port.tryGetn()) known.set(user, read(at(user as string)));
            return NAMES.every((path) => known.get(path) === read(at(path)));
          }, 10_000);
        }
      }),
    );
    await fc.assert(property, { numRuns: 40 });
  },
);

test('associations queue what a simple model says', async () => {
  const root = tempDir();
  const action = fc.record({
    kind: fc.constantFrom(
      'associate',
      'associate',
      'dissociate',
      'restat',
      'take',
      'write',
      'remove',
      'move',
      'save',
    ),
    index: fc.nat(2),
    mask: fc.constantFrom(0, FILE_MODIFIED),
  });
  const property = fc.asyncProperty(fc.array(action, { minLength: 10, maxLength: 30 }), (script) =>
    inSandbox(root, async (port, dir) => {
      const path = join(dir, 'file');
      fs.writeFileSync(path, '');
      const files = [0, 1, 2].map(() => fileObj(path));
      const stale = files.map(() => false);
      const armed = new Map<number, { mask: number; user: number }>();
      let queue: { user: number; events: number }[] = [];
      const end = (index: number) => {
        queue = queue.filter(({ user }) => user !== armed.get(index)?.user);
        return armed.delete(index);
      };
      const raise = (events: number) => {
        stale.fill(true);
        for (const [index, { mask, user }] of armed) {
          const queued = queue.find((event) => event.user === user);
          const exception = events & FILE_EXCEPTION;
          if (exception) armed.delete(index);
          if (queued) queued.events = exception || queued.events;
          else if (exception || events & mask) queue.push({ user, events });
        }
      };
      const take = () => {
        expect(port.tryGetn().map(({ user, events }) => ({ user, events }))).toEqual(queue);
        for (const [index, { user }] of armed) {
          if (queue.some((event) => event.user === user)) armed.delete(index);
        }
        queue = [];
      };

      for (const [user, { kind, index, mask }] of script.entries()) {
        if (kind === 'associate') {
          port.associate(fileSource, files[index], mask, user);
          end(index);
          armed.set(index, { mask, user });
          if (stale[index] && mask) queue.push({ user, events: mask });
        } else if (kind === 'dissociate') {
          expect(port.dissociate(fileSource, files[index])).toBe(end(index));
        } else if (kind === 'restat') {
          files[index].restat();
          stale[index] = false;
        } else if (kind === 'take') {
          take();
        } else if (kind === 'write') {
          fs.appendFileSync(path, 'x');
          raise(FILE_MODIFIED);
        } else if (kind === 'save') {
          save(path, '');
          raise(FILE_RENAME_TO);
        } else {
          if (kind === 'move') fs.renameSync(path, join(dir, 'moved'));
          else fs.unlinkSync(path);
          fs.writeFileSync(path, '');
          raise(kind === 'move' ? FILE_RENAME_FROM : FILE_DELETE);
        }
        await settle();
        expect(port.pending).toBe(queue.length);
      }
      take();
      expect(port.stats().reserved).toBe(armed.size);
    }),
  );
  await fc.assert(property, { numRuns: 60 });
});
