import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { createPort, type Port, type PortOptions } from '@ports/core';
import { FILE_ATTRIB, FILE_MODIFIED, followFile, setStatInterval } from '@ports/source-file';
import { expect, onTestFinished, type TestContext, vi } from 'vitest';
import { tempDir, turn, workspaceRoot } from '../../../tools/testing/helpers.js';

export const WRITTEN = FILE_MODIFIED | FILE_ATTRIB;

/** A port with no stat check, so that a test which passes has passed on hints alone. */
export function openPort(options?: PortOptions) {
  const port = createPort(options);
  setStatInterval(port, Infinity);
  onTestFinished(() => port.close());
  return port;
}

/** Older kernels give changes within a few milliseconds one stamp, which makes for extra bits. */
export function outwaitTick() {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 22);
}

/** A port, a directory, and in it a file. */
export function setUp(options?: PortOptions) {
  const dir = tempDir();
  const path = join(dir, 'file');
  fs.writeFileSync(path, 'first');
  outwaitTick();
  return { port: openPort(options), dir, path };
}

/** The bits of the next event. */
export const next = async (port: Port) => (await port.get({ timeout: 20_000 }))?.events;

/** Lets the hints of all that this thread has done be read and acted on. */
export async function settle() {
  await turn();
  await turn();
}

/** The bits of each event that is there once the hints have been acted on. */
export async function taken(port: Port) {
  await settle();
  return port.tryGetn().map((event) => event.events);
}

/** Saves as an editor does. */
export function save(path: string, text: string) {
  fs.writeFileSync(`${path}.new`, text);
  fs.renameSync(`${path}.new`, path);
}

/** Writes at the start, with no truncation. */
export const overwrite = (path: fs.PathLike, text: string) =>
  fs.writeFileSync(path, text, { flag: 'r+' });

/** The kernel's count of this process's inotify watches. */
export function inotifyWatches() {
  const infoOf = (fd: string) => {
    try {
      return fs.readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8');
    } catch {
      return '';
    }
  };
  return fs.readdirSync('/proc/self/fdinfo').flatMap((fd) => infoOf(fd).match(/^inotify /gm) ?? [])
    .length;
}

/** Uses up the watchers that files get to themselves, so that later followers have to share. */
export function crowd() {
  const port = openPort();
  const dir = tempDir();
  for (let index = 0; index < 300; index++) {
    fs.writeFileSync(join(dir, `${index}`), '');
    followFile(port, join(dir, `${index}`), 0);
  }
}

/** Replaces a function of `node:fs` until the test ends, or `mockRestore` is called. */
export function mockFs<Name extends keyof typeof fs>(
  name: Name,
  replace: (real: (...args: unknown[]) => never, ...args: never[]) => unknown,
) {
  const real = fs[name] as never;
  const spy = vi.spyOn(fs, name as 'watch');
  spy.mockImplementation(((...args: never[]) => replace(real, ...args)) as never);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

/** Watchers that never say anything, as on a network file system. */
export const dropHints = () => mockFs('watch', (real, path, options) => real(path, options));

/** Makes the file system look like one with no birth times, whose clock moves in steps. */
export function coarsenStamps(tickMs: number) {
  const tick = BigInt(tickMs * 1e6);
  const offset = tickMs < 1000 ? 1n : 0n;
  const coarseInMs = (stats: fs.Stats) => {
    for (const key of ['mtimeMs', 'ctimeMs'] as const)
      stats[key] = Math.floor(stats[key] / tickMs) * tickMs;
    return Object.assign(stats, { birthtimeMs: 0 });
  };
  const coarse = (real: (...args: unknown[]) => fs.BigIntStats, ...args: unknown[]) => {
    const stats = real(...args);
    if (typeof stats?.ctimeMs === 'number') return coarseInMs(stats as never);
    if (typeof stats?.ctimeNs !== 'bigint') return stats;
    for (const key of ['mtimeNs', 'ctimeNs'] as const) stats[key] += offset - (stats[key] % tick);
    stats.birthtimeNs = 0n;
    return stats;
  };
  mockFs('statSync', coarse);
  mockFs('lstatSync', coarse);
  mockFs('statfsSync', () => ({ type: 0x6969 }));
}

/** Causes so many hints in a directory, about the files `noise-0` and `noise-1`. */
export function makeNoise(dir: string, hints: number) {
  // Two files in turn, because the kernel merges a hint with an equal one before it.
  const fds = [0, 1].map((index) => fs.openSync(join(dir, `noise-${index}`), 'w'));
  for (let index = 0; index < hints; index++) fs.writeSync(fds[index % 2], 'x', 0);
  fds.forEach((fd) => fs.closeSync(fd));
}

/** Fills the kernel's queue from a watched directory: until the next turn, hints are dropped. */
export function overflowQueue(context: TestContext, dir: string) {
  const limit = Number(fs.readFileSync('/proc/sys/fs/inotify/max_queued_events', 'utf8'));
  if (limit > 100_000) context.skip('the inotify queue is too long to fill');
  makeNoise(dir, limit + 1);
}

const PRIVATE = ['--user', '--map-root-user', '--mount'];
const NOT_ALLOWED = 77;

/** Runs the script in a temporary directory, in user and mount namespaces of its own. */
export function runIsolated(context: TestContext, script: string) {
  if (spawnSync('unshare', [...PRIVATE, 'true']).status !== 0) {
    context.skip('private namespaces are not allowed here');
  }
  const source = `
    import { execSync } from 'node:child_process';
    import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
    import { createPort } from '@ports/core';
    import { fileObj, fileSource, followFile, setStatInterval } from '@ports/source-file';
    process.chdir(${JSON.stringify(tempDir())});
    const sh = (command) => execSync(command);
    const prepare = (command) => { try { sh(command); } catch { process.exit(${NOT_ALLOWED}); } };
    const port = createPort();
    const results = [];
    const take = async () => results.push((await port.get({ timeout: 10000 }))?.events);
    const associate = (path) => port.associate(fileSource, fileObj(path), ${FILE_MODIFIED});
    const follow = (path) => followFile(port, path, ${FILE_MODIFIED});
    setStatInterval(port, 10);
    ${script}
    await port.close();
    console.log(JSON.stringify(results));`;
  const node = [process.execPath, '--input-type=module', '--eval', source];
  const options = { cwd: workspaceRoot, encoding: 'utf8', timeout: 50_000 } as const;
  const { status, stdout, stderr } = spawnSync('unshare', [...PRIVATE, ...node], options);
  if (status === NOT_ALLOWED) context.skip('the set-up is not allowed in a private namespace here');
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}
