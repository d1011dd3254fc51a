import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { getLimits, setLimits } from '@ports/core';
import { attachPort, createSharedPort } from '@ports/shared';
import { openPort } from '@ports/shared/process';
import { send, trySend } from '@ports/source-user';
import { expect, it } from 'vitest';
import {
  coded,
  startScript,
  tempDir,
  until,
  workspaceRoot,
} from '../../../tools/testing/helpers.js';
import { insideNextLock, WATCH_WRITES } from './injection.js';
import {
  closedAfterTest,
  pathOf,
  processPort,
  startProcess,
  startThread,
  uniqueName,
} from './kit.js';

const SMALL = { create: true, maxEvents: 8, maxBytes: 64 };
const open = (name: string, options?) => closedAfterTest(openPort(name, options));
const inChild = (name: string, code: string) => `
  import { openPort } from '@ports/shared/process';
  import { send } from '@ports/source-user';
  const port = openPort('${name}', ${JSON.stringify(SMALL)});
  ${code}`;

it('is private to its user, and lasts until the last close', async () => {
  const name = uniqueName();
  const descriptors = () => fs.readdirSync('/proc/self/fd').length;
  await open(name, SMALL).close();
  const before = descriptors();
  expect(() => openPort(name)).toThrow(coded('ENOENT'));
  const [creator, opener] = [open(name, SMALL), open(name, { create: true, maxEvents: 99 })];
  const handle = creator.share();
  expect(fs.statSync(pathOf(name)).mode & 0o777).toBe(0o600);
  expect(opener.stats()).toMatchObject({ maxEvents: 8, maxBytes: 64, attachments: 2 });
  send(creator, 1);
  await creator.close();
  expect(opener.tryGet()?.events).toBe(1);
  await opener.close();
  expect([fs.existsSync(pathOf(name)), descriptors()]).toEqual([false, before]);
  expect(fs.readFileSync('/proc/self/maps', 'utf8')).not.toContain(name);
  expect(() => attachPort(handle)).toThrow(coded('ENOENT'));
  expect(() => opener.getSync()).toThrow(coded('EBADF'));
  expect(opener.stats()).toMatchObject({ pending: 0, attachments: 0 });
});

it.each(['process.kill(process.pid, "SIGKILL")', 'process.exit()'])(
  'is taken over, events and all, after %s',
  async (ending) => {
    const name = uniqueName();
    await startScript(inChild(name, `send(port, 1, 'left behind'); ${ending}`)).exited;
    const port = open(name, { create: true });
    expect([port.tryGet()?.user, port.stats().attachments]).toEqual(['left behind', 1]);
    await port.close();
    expect(fs.existsSync(pathOf(name))).toBe(false);
  },
);

it('is removed at exit if it is empty, and resized if the dead left it empty', async () => {
  const name = uniqueName();
  await startScript(inChild(name, `openPort('${name}')`)).exited;
  expect(fs.existsSync(pathOf(name))).toBe(false);
  await startScript(inChild(name, 'process.kill(process.pid, "SIGKILL")')).exited;
  expect(open(name, { create: true, maxEvents: 20 }).stats().maxEvents).toBe(20);
});

it('keeps the events of the dead through an open that fails', async () => {
  const name = uniqueName();
  await startScript(inChild(name, 'send(port, 1)')).exited;
  const limits = getLimits();
  setLimits({ maxPorts: 0 });
  expect(() => openPort(name)).toThrow(coded('EAGAIN'));
  setLimits(limits);
  expect(open(name).pending).toBe(1);
});

it('gives its pages back on the last close, though a dead worker has left a mapping', async () => {
  const name = uniqueName();
  const port = open(name, SMALL);
  const fd = fs.openSync(pathOf(name), 'r');
  await startThread(port, '').ended;
  await port.close();
  expect(fs.fstatSync(fd).blocks).toBe(0);
  fs.closeSync(fd);
});

it('gives processes that all create it at once one port', async () => {
  const name = uniqueName();
  const children = [1, 2, 3, 4].map((n) => startScript(inChild(name, `send(port, ${n})`)).exited);
  expect((await Promise.all(children)).map(({ stderr }) => stderr).join('')).toBe('');
  const events = open(name)
    .tryGetn()
    .map(({ events }) => events);
  expect(events.sort()).toEqual([1, 2, 3, 4]);
});

it.each(['', '.', '..', '../x', 'a/b', '-a', 'a\0b', 'a\n', 'x'.repeat(201), 5])(
  'refuses the name %j',
  (name) => {
    expect(() => openPort(name, SMALL)).toThrow(coded('EINVAL', /name/));
  },
);

const planted = {
  'symbolic link': (path) => fs.symlinkSync(join(tempDir(), 'target'), path),
  'not a regular file': (path) => fs.mkdirSync(path),
  'open to other users': (path) => (fs.writeFileSync(path, ''), fs.chmodSync(path, 0o666)),
  'another user': (path) => (
    fs.writeFileSync(path, '', { mode: 0o600 }),
    fs.chownSync(path, 65534, 65534)
  ),
};

it.for(Object.keys(planted))('refuses a file, saying "%s"', (problem, { skip }) => {
  skip(problem === 'another user' && process.getuid?.() !== 0, 'only root can give a file away');
  const name = uniqueName();
  planted[problem](pathOf(name));
  expect(() => openPort(name, SMALL)).toThrow(coded('EACCES', new RegExp(problem)));
  expect(fs.lstatSync(pathOf(name))).toBeDefined();
});

const poke = (word: number, value: number) => (bytes: Buffer) => (
  bytes.writeInt32LE(value, word * 4),
  bytes
);

it.each([
  ['is not a port', () => Buffer.from('some other program keeps its data in this file')],
  ['is not a port', () => Buffer.from('x')],
  ['layout version 2', poke(2, 2)],
  ['damaged', poke(3, 9)],
  ['damaged', poke(32, 1000)],
  ['damaged', (bytes) => bytes.subarray(0, 4096)],
  ['damaged', (bytes) => bytes.fill(0xab, 32)],
])('says that a segment %s, and leaves it alone', (problem, spoil) => {
  const [sound, name] = [uniqueName(), uniqueName()];
  open(sound, SMALL);
  const bytes = spoil(fs.readFileSync(pathOf(sound)));
  fs.writeFileSync(pathOf(name), bytes, { mode: 0o600 });
  expect(() => openPort(name, SMALL)).toThrow(coded('EPROTO', new RegExp(problem)));
  expect(fs.readFileSync(pathOf(name)).equals(bytes)).toBe(true);
});

it.each([0, 32])('starts afresh if its creator died after writing %d bytes', (length) => {
  const [sound, name] = [uniqueName(), uniqueName()];
  open(sound, SMALL);
  fs.writeFileSync(pathOf(name), fs.readFileSync(pathOf(sound)).subarray(0, length), {
    mode: 0o600,
  });
  expect(trySend(open(name, SMALL), 1)).toBe(true);
});

it('refuses a handle that is not a port', () => {
  expect(() => attachPort({ memory: new SharedArrayBuffer(3) })).toThrow(coded('EPROTO'));
  expect(() => attachPort(createSharedPort())).toThrow(coded('EINVAL', /handle/));
});

it('fails at creation on a full file system, and leaves no file behind', ({ skip }) => {
  const script = `
    import { readdirSync } from 'node:fs';
    import { openPort } from '@ports/shared/process';
    try { openPort('big', { create: true }); } catch (error) { console.log(error.code); }
    const [first, second] = [1, 2].map(() => openPort('small', ${JSON.stringify(SMALL)}));
    await Promise.all([first.close(), second.close()]);
    console.log(readdirSync('/dev/shm'));`;
  const shell =
    'mount -t tmpfs -o size=1m none /dev/shm || exit 77; exec "$0" --input-type=module -e "$1"';
  const run = spawnSync('unshare', ['-rm', 'sh', '-c', shell, process.execPath, script], {
    cwd: workspaceRoot,
    encoding: 'utf8',
  });
  skip(
    !!run.error || run.status === 77 || /^unshare:/.test(run.stderr),
    'needs a private mount namespace',
  );
  expect(run.stdout + run.stderr).toBe('ENOSPC\n[]\n');
});

it('does not take a stopped sender for dead, even while it holds the lock', async () => {
  const port = processPort({ maxEvents: 2 ** 20 });
  const sender = startProcess(
    [port],
    `${WATCH_WRITES}
    const own = attachPort(handles[0]);
    createTimer(own);
    send(own, 1);
    ${insideNextLock(`say('stopping'); process.kill(process.pid, 'SIGSTOP');`)}
    send(own, 2, Buffer.from('intact'));`,
  );
  await until(() => sender.said.length);
  expect(trySend(port, 3)).toBe(false);
  expect(port.stats()).toMatchObject({ attachments: 2, reserved: 2 });
  expect(port.tryGet()?.events).toBe(1);
  sender.signal!('SIGCONT');
  await sender.ended;
  send(port, 3);
  expect(port.tryGetn()).toMatchObject([{ events: 2, user: Buffer.from('intact') }, { events: 3 }]);
});
