import * as fs from 'node:fs';
import { join, relative } from 'node:path';
import { attachPort } from '@ports/shared';
import { listPorts, openPort, removePort } from '@ports/shared/process';
import { send, sendMany, sendWait, trySend } from '@ports/source-user';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { coded, startScript, tempDir, until } from '../../../tools/testing/helpers.js';
import { closedAfterTest } from './kit.js';

const SMALL = { create: true, maxEvents: 8, maxBytes: 64 };
const DIE = 'process.kill(process.pid, "SIGKILL")';
const isRoot = process.getuid?.() === 0;

/** A directory with room for the port "p". A child's code sees `port`, `open`, `path` and `fs`. */
function place() {
  const directory = tempDir();
  const path = join(directory, 'ports.p');
  const start = (code, options = {}) =>
    startScript(`
      import fs from 'node:fs';
      import { openPort } from '@ports/shared/process';
      import { send } from '@ports/source-user';
      const path = '${path}';
      const open = () => openPort('p', ${JSON.stringify({ ...SMALL, directory, ...options })});
      const port = open();
      ${code}`);
  return {
    directory,
    path,
    start,
    inChild: (code, options?) => start(code, options).exited,
    open: (options = {}) => closedAfterTest(openPort('p', { ...SMALL, directory, ...options })),
    list: () => listPorts({ directory }),
    remove: (force = false) => removePort('p', { directory, force }),
    files: () => fs.readdirSync(directory),
  };
}

describe('the last close', () => {
  it.each(['before', 'after'])(
    'keeps the backlog of a user that died %s it opened',
    async (when) => {
      const { inChild, open, files, list } = place();
      const early = when === 'after' ? open() : undefined;
      await inChild(`send(port, 1); ${DIE}`);
      for (const producer of [early ?? open(), open()]) {
        send(producer, 2);
        await producer.close();
      }
      expect([files(), list()]).toMatchObject([['ports.p'], [{ pending: 3, attachments: 0 }]]);
      const consumer = open();
      expect(consumer.tryGetn().map(({ events }) => events)).toEqual([1, 2, 2]);
      await consumer.close();
      expect(files()).toEqual([]);
    },
  );

  it('leaves a port exactly when a model of its events and flags does', async () => {
    const { directory, list, remove } = place();
    const step = fc.constantFrom('open', 'open', 'close', 'close', 'send', 'take', 'ack', 'remove');
    const flags = fc.record({ keep: fc.boolean(), acknowledge: fc.boolean() });
    const property = fc.asyncProperty(
      flags,
      fc.array(step, { size: 'medium' }),
      async (given, steps) => {
        const ports: ReturnType<typeof openPort>[] = [];
        let events = 0;
        for (const name of steps) {
          const port = ports.at(-1);
          if (name === 'open') ports.push(openPort('p', { ...SMALL, directory, ...given }));
          if (name === 'close') await ports.shift()?.close();
          if (name === 'send' && port && trySend(port, 1)) events++;
          const taken = (name === 'take' || name === 'ack') && port?.tryGet();
          if (taken && name === 'ack') port!.ack(taken);
          if (taken && (name === 'ack' || !given.acknowledge)) events--;
          if (ports.length === 0 && !given.keep && !given.acknowledge) events = 0;
          const exists = ports.length > 0 || events > 0;
          if (name === 'remove' && exists) expect(() => remove()).toThrow(coded('EBUSY'));
          if (name === 'remove' && !exists) expect(remove()).toBe(false);
          const seen = list().map((info) => [info.pending + info.unacknowledged, info.attachments]);
          expect(seen).toEqual(exists ? [[events, ports.length]] : []);
        }
        await Promise.all(ports.map((port) => port.close()));
        expect([remove(true), fs.readdirSync(directory)]).toEqual([
          events > 0 && (given.keep || given.acknowledge),
          [],
        ]);
      },
    );
    await fc.assert(property, { numRuns: 40 });
  });

  it.skipIf(!isRoot)('frees the name even if it may no longer remove the file', async () => {
    const { start, open } = place();
    const { output } = start(`
      process.setuid(65534);
      await port.close();
      console.log('closed');
      setInterval(() => {}, 1000);`);
    await until(() => output.stdout + output.stderr);
    expect([output, open().stats().attachments]).toEqual([{ stdout: 'closed\n', stderr: '' }, 1]);
  });

  it('leaves alone the port that has taken the name of a moved one', async () => {
    const { open, path, list } = place();
    const moved = open();
    fs.renameSync(path, `${path}-moved`);
    send(open(), 1);
    expect(() => send(moved, 1)).toThrow(coded('EIDRM'));
    await moved.close();
    expect(list()[0]).toMatchObject({ name: 'p', pending: 1 });
  });
});

describe('an exit', () => {
  const wrapEmit = `const { emit } = process;
    process.emit = (...args) => (emit.apply(process, args), args[0] === 'exit' && hook());`;

  it.each([
    ['a listener', `process.on('exit', hook)`],
    ['a listener and process.exit', `process.on('exit', hook); process.exit()`],
    ['a wrapped emit', wrapEmit],
  ])('with %s keeps what that sends, and removes an empty port', async (_, code) => {
    const [used, empty] = [place(), place()];
    const outcomes = await Promise.all([
      used.inChild(`const hook = () => send(port, 1, 'last words'); ${code}`),
      empty.inChild(`open(); const hook = () => port.stats(); ${code}`),
    ]);
    expect(outcomes).toMatchObject([1, 2].map(() => ({ code: 0, stderr: '' })));
    expect([used.open().tryGet()?.user, empty.files()]).toEqual(['last words', []]);
  });

  it('keeps a send that returns just before it takes the gate', async () => {
    const { inChild, open, directory } = place();
    const sender = `import('@ports/shared/process').then(async ({ openPort }) => {
      const port = openPort('p', { directory: '${directory}' });
      (await import('@ports/source-user')).send(port, 7);
      await port.close();
    })`;
    // Taking the gate starts with a look at the clock.
    const { stderr } = await inChild(`
      const { execFileSync } = await import('node:child_process');
      const now = performance.now.bind(performance);
      performance.now = () => {
        performance.now = now;
        execFileSync(process.execPath, ['-e', ${JSON.stringify(sender)}]);
        return now();
      };`);
    expect([stderr, open().tryGet()?.events]).toEqual(['', 7]);
  });
});

it('opens the gate that an interrupted openPort has left closed', async () => {
  const { start, open } = place();
  const { output } = start(`
    const vm = await import('node:vm');
    const { load } = Atomics;
    Atomics.load = () => { Atomics.load = load; for (;;); };
    try { vm.runInNewContext('open()', { open }, { timeout: 1000 }); } catch (error) { console.log(error.code); }
    setInterval(() => {}, 20);`);
  await until(() => output.stdout + output.stderr);
  expect(output.stdout).toBe('ERR_SCRIPT_EXECUTION_TIMEOUT\n');
  expect(open().stats().attachments).toBe(2);
});

describe('a port whose file is removed', () => {
  it('tells waiters and senders, and still gives what it holds', async () => {
    const { open, path } = place();
    const [waiter, blocker, sender] = [open(), open(), open()];
    const waiting = waiter.get();
    fs.unlinkSync(path);
    await expect(waiting).rejects.toEqual(coded('EIDRM', /was removed/));
    expect(() => blocker.getSync()).toThrow(coded('EIDRM'));
    expect(() => send(sender, 1)).toThrow(coded('EIDRM'));
    expect(() => sendMany(sender, 1, [1])).toThrow(coded('EIDRM'));

    const full = open({ maxEvents: 1 });
    send(full, 5);
    const sending = sendWait(full, 6);
    const keepAlive = setInterval(() => {}, 1000);
    fs.unlinkSync(path);
    await expect(sending.finally(() => clearInterval(keepAlive))).rejects.toEqual(coded('EIDRM'));
    expect((await full.get()).events).toBe(5);
  });
});

describe('keep and acknowledge', () => {
  it.each(['keep', 'acknowledge'])('%s cannot be asked of a port that lacks it', async (flag) => {
    const { open, inChild, list } = place();
    await inChild(`send(port, 1); ${DIE}`);
    for (const create of [true, false]) {
      expect(() => open({ create, [flag]: true })).toThrow(
        coded('EINVAL', RegExp(`without ${flag}`)),
      );
    }
    expect(list()).toMatchObject([{ pending: 1, [flag]: false }]);
  });

  it('belong to the port, also when an empty leftover is made anew', async () => {
    const { open, inChild, list } = place();
    await inChild(`port.end(); ${DIE}`, { acknowledge: true });
    const port = open({ maxEvents: 9, keep: true });
    send(port, 1, 'abc');
    expect(open().tryGet()?.deliveries).toBe(1);
    expect(list()).toEqual([
      {
        name: 'p',
        pending: 0,
        unacknowledged: 1,
        bytes: 3,
        attachments: 2,
        maxEvents: 9,
        maxBytes: 64,
        keep: true,
        acknowledge: true,
        ended: false,
        createdAt: port.stats().createdAt,
      },
    ]);
  });

  it('count what a dead holder had taken as pending', async () => {
    const { inChild, list, remove, files } = place();
    await inChild(`send(port, 1); port.tryGet(); ${DIE}`, { acknowledge: true });
    expect(list()).toMatchObject([{ pending: 1, unacknowledged: 0, attachments: 0 }]);
    expect(() => remove()).toThrow(coded('EBUSY', /1 event/));
    expect([remove(true), files()]).toEqual([true, []]);
  });
});

describe('a directory', () => {
  it('holds all of a port, and travels in its handle as an absolute path', () => {
    const { directory, open, files } = place();
    const handle = open({ directory: relative('.', directory) }).share();
    expect(handle).toMatchObject({ directory });
    expect(closedAfterTest(attachPort(handle)).stats().attachments).toBe(2);
    expect(files()).toHaveLength(3);
    expect(() => openPort('p', { directory: tempDir() })).toThrow(coded('ENOENT'));
  });

  it('must be a path, and must exist', () => {
    const { directory, open, path } = place();
    for (const wrong of ['', 5, null, 'a\0b']) {
      expect(() => open({ directory: wrong })).toThrow(coded('EINVAL', /directory/));
      expect(() => listPorts({ directory: wrong })).toThrow(coded('EINVAL', /directory/));
    }
    const missing = { directory: join(directory, 'missing') };
    expect(() => open(missing)).toThrow(coded('ENOENT', /no directory/));
    expect(() => listPorts(missing)).toThrow(coded('ENOENT', /no directory/));
    expect(removePort('p', missing)).toBe(false);
    open();
    expect(() => open({ directory: path })).toThrow(coded('ENOTDIR'));
  });

  it.skipIf(!isRoot)("is the remedy for another user's file", () => {
    const { open, path, list, remove } = place();
    fs.writeFileSync(path, '', { mode: 0o600 });
    fs.chownSync(path, 65534, 65534);
    expect(() => open()).toThrow(coded('EACCES', /another user; use .*"directory"/));
    expect(() => remove(true)).toThrow(coded('EACCES'));
    expect(list()).toEqual([]);
  });
});

it('lists and removes a damaged port, but never a file that is no port', async () => {
  const { inChild, path, list, remove, files } = place();
  fs.writeFileSync(path, 'notes', { mode: 0o600 });
  expect(() => remove(true)).toThrow(coded('EPROTO', /not a port/));
  expect([list(), files()]).toEqual([[], ['ports.p']]);
  fs.truncateSync(path);
  expect([list(), remove(), files()]).toEqual([[], true, []]);

  await inChild('send(port, 1)');
  fs.truncateSync(path, 4096);
  expect(list()).toMatchObject([{ name: 'p', problem: expect.stringMatching(/damaged/) }]);
  expect(() => remove()).toThrow(coded('EPROTO', /damaged/));
  expect([remove(true), list()]).toEqual([true, []]);
});

it("holds a bounded number of its peers' FIFOs, and wakes them all", async () => {
  const { open } = place();
  const descriptors = () => fs.readdirSync('/proc/self/fd').length;
  const ports = Array.from({ length: 24 }, () => open());
  const before = descriptors();
  for (const sender of ports.slice(0, 3)) {
    const waits = ports.map((port) => port.get());
    await new Promise(setImmediate);
    for (let sent = 0; sent < ports.length; sent++) await sendWait(sender, 1);
    await Promise.all(waits);
  }
  expect(descriptors() - before).toBe(16);
});
