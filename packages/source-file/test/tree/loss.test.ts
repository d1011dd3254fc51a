import { execFileSync, spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setStatInterval } from '@ports/source-file';
import { followTree } from '@ports/source-file/tree';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { coded, startScript, tempDir, until } from '../../../../tools/testing/helpers.js';
import {
  coarsenStamps,
  dropHints,
  mockFs,
  openPort,
  overflowQueue,
  overwrite,
  runIsolated,
  settle,
} from '../support.js';
import { changes, Copy, make, plant } from './support.js';

/** Keeps a copy of the directory while a shell changes it, and compares at the end. */
async function mirror(dir: string, script: string, ignore?: (path: string) => boolean) {
  const port = openPort();
  await followTree(port, dir, { ignore }).ready;
  const copy = new Copy(dir, { ignore });
  const shell = spawn('sh', ['-ec', script], { cwd: dir, stdio: 'inherit' });
  const closed = once(shell, 'close');
  await until(() => (copy.take(port), shell.exitCode !== null));
  expect(await closed).toEqual([0, null]);
  await copy.catchUp(port);
  return copy.contents;
}

test('no file is missed that another process makes with its directories', async () => {
  const script = 'for n in $(seq 100); do mkdir -p $n/b/c && : > $n/b/c/f; done';
  expect((await mirror(tempDir(), script)).size).toBe(400);
});

test('git checkout between two distant commits', async () => {
  const dir = tempDir();
  const git = 'git -c user.name=test -c user.email=test@example.com -c commit.gpgsign=false';
  const commit = (tag: string) =>
    execFileSync('sh', ['-ec', `git add -A; ${git} commit -qm ${tag}; git tag ${tag}`], {
      cwd: dir,
    });
  const files = (from: number, path: (n: number) => string) =>
    Array.from({ length: 400 }, (_, n) => path(from + n));
  execFileSync('git', ['init', '-q'], { cwd: dir, stdio: 'ignore' });
  make(dir, 'turns', 'flattens/a/b', ...files(0, (n) => `src/${n % 13}/${n % 3}/${n}`));
  fs.symlinkSync('src', join(dir, 'link'));
  commit('old');
  for (const name of ['turns', 'flattens', 'link', 'src/0', 'src/1']) {
    fs.rmSync(join(dir, name), { recursive: true });
  }
  make(dir, 'turns/a/b', 'flattens', 'link/f', ...files(200, (n) => `lib/${n % 7}/${n}`));
  for (let n = 2; n < 400; n += 13) overwrite(join(dir, `src/2/${n % 3}/${n}`), '#');
  fs.chmodSync(join(dir, 'src/3/0/3'), 0o755);
  commit('new');
  const isGit = (path: string) => path === '.git';
  expect((await mirror(dir, 'git checkout -q old', isGit)).get('link')).toBe('link src');
  const thereAndBack = 'git checkout -q new; git checkout -q old; git checkout -q new';
  expect((await mirror(dir, thereAndBack, isGit)).has('turns/a/b')).toBe(true);
});

test.for(['its own', "another watcher's"])(
  'nothing is lost to %s overflow',
  async (whose, context) => {
    const { port, dir, at } = await plant(['a/changed', 'a/removed', 'moved/f']);
    const copy = new Copy(dir);
    const noisy = whose === 'its own' ? dir : tempDir();
    const watcher = fs.watch(noisy);
    onTestFinished(() => watcher.close());
    overflowQueue(context, noisy);
    overwrite(at('a/changed'), 'x');
    fs.rmSync(at('a/removed'));
    fs.renameSync(at('moved'), at('a/moved'));
    make(dir, 'new/deep/f');
    await copy.catchUp(port);
    make(dir, 'new/deep/g', 'a/moved/g');
    await copy.catchUp(port);
  },
);

test('a directory that is away just while it is read is read again', async () => {
  const { port, dir, at } = await plant(['a/b/f']);
  const copy = new Copy(dir);
  const lstat = mockFs('lstatSync', (real, path, options) => {
    if (path !== at('a/b/f')) return real(path, options);
    lstat.mockRestore();
    fs.renameSync(at('a'), at('../away'));
    const stats = real(path, options);
    fs.renameSync(at('../away'), at('a'));
    return stats;
  });
  overwrite(at('a/b/f'), 'x');
  await until(() => !vi.isMockFunction(fs.lstatSync));
  await copy.catchUp(port);
});

test.each(['a', '.'])('what a consumer reads while %s is away is reported again', async (name) => {
  const { port, dir, at } = await plant(['a/b/f']);
  const copy = new Copy(dir);
  overwrite(at('a/b/f'), 'x');
  await until(() => port.pending);
  await settle();
  fs.renameSync(at(name), `${at(name)}~`);
  copy.take(port);
  fs.renameSync(`${at(name)}~`, at(name));
  expect(copy.contents.get('a/b/f')).toBe('unknown');
  await copy.catchUp(port);
});

test('with coarse stamps, a write of the same size is seen by its hint or after an overflow', async (context) => {
  coarsenStamps(1000);
  const { port, dir, at } = await plant(['f']);
  const copy = new Copy(dir);
  for (const text of '12345') {
    overwrite(at('f'), text);
    await copy.catchUp(port);
  }
  overflowQueue(context, dir);
  overwrite(at('f'), '6');
  await copy.catchUp(port);
});

test('the stat check finds what comes with no hint', async () => {
  dropHints();
  const { port, dir, at } = await plant(['a/changed', 'a/removed']);
  const copy = new Copy(dir);
  overwrite(at('a/changed'), 'longer than it was');
  fs.rmSync(at('a/removed'));
  make(dir, 'b/c/new');
  expect(await changes(port, 0)).toEqual([]);
  setStatInterval(port, 5);
  await copy.catchUp(port);
  fs.renameSync(dir, `${dir}.old`);
  await copy.catchUp(port);
  make(dir, 'again');
  await copy.catchUp(port);
});

test('at the real watch limit a tree says so, carries on, and recovers', (context) => {
  // This setting belongs to the private user namespace, and ends with it.
  const script = `
    const { followTree } = await import('@ports/source-file/tree');
    const limit = (count) => prepare('echo ' + count + ' > /proc/sys/user/max_inotify_watches');
    const change = async () => results.push((await port.get({ timeout: 10000 }))?.object.path);
    sh('mkdir -p a/b');
    limit(process.cwd().split('/').length + 1);
    const tree = followTree(port, '.');
    await tree.ready;
    await port.get().catch((error) => results.push(error.message, tree.error === error));
    sh('touch a/b/f');
    await change();
    limit(100);
    while (tree.error) await new Promise((resolve) => setTimeout(resolve, 1));
    setStatInterval(port, Infinity);
    while (await port.get({ timeout: 0 }));
    sh('touch a/b/g');
    await change();`;
  expect(runIsolated(context, script)).toEqual([
    expect.stringMatching(/^ENOSPC.*a\/b".*max_user_watches/),
    true,
    'a/b/f',
    'a/b/g',
  ]);
});

test('an unreadable directory is reported once, passed over, and read when it can be', async () => {
  const dir = tempDir();
  fs.chmodSync(dir, 0o777);
  const { exited } = startScript(`
    import fs from 'node:fs';
    import { createPort } from '@ports/core';
    import { setStatInterval } from '@ports/source-file';
    import { followTree } from '@ports/source-file/tree';
    if (process.getuid() === 0) process.setuid(65534);
    process.chdir(${JSON.stringify(dir)});
    for (const name of ['shut', 'unsearchable', 'open']) {
      fs.mkdirSync(name);
      fs.writeFileSync(name + '/f', '');
    }
    fs.chmodSync('shut', 0);
    fs.chmodSync('unsearchable', 0o400);
    const port = createPort();
    setStatInterval(port, 1);
    const errors = [];
    await followTree(port, '.', { initial: true, onError: (error) => errors.push(error.message) }).ready;
    const take = async (min) => (await port.getn({ min })).map(({ object }) => object.path).sort();
    const first = await take(4);
    fs.writeFileSync('open/g', '');
    const second = await take(1);
    setStatInterval(port, Infinity);
    for (const name of ['shut', 'unsearchable']) fs.chmodSync(name, 0o700);
    console.log(JSON.stringify([first, second, await take(4), errors.sort()]));
    await port.close();`);
  const { stdout, stderr } = await exited;
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual([
    ['open', 'open/f', 'shut', 'unsearchable'],
    ['open/g'],
    ['shut', 'shut/f', 'unsearchable', 'unsearchable/f'],
    ['shut', 'unsearchable'].map((name) => expect.stringMatching(`^EACCES.*/${name}"`)),
  ]);
});

test('a tree is followed as deep as paths reach, and says where they end', async () => {
  const { port, dir } = await plant([]);
  const name = 'n'.repeat(20);
  const dig = `mkdir -p "$0" && cd "$0" && mkdir -p "$0"`;
  execFileSync('sh', ['-c', dig, `${name}/`.repeat(110)], { cwd: dir });
  onTestFinished(() => void execFileSync('rm', ['-rf', dir]));
  const [paths, errors] = [[] as unknown[], [] as unknown[]];
  const reachable = Math.floor((4095 - dir.length) / (name.length + 1));
  while (paths.length < reachable || errors.length === 0) {
    await port.get().then(paths.push.bind(paths), errors.push.bind(errors));
  }
  expect([paths.length, errors]).toEqual([reachable, [coded('ENAMETOOLONG')]]);
});

describe.each(['win32', 'darwin'])('on an imitation of %s', (platform) => {
  /** One recursive watch, whose hints the test gives, on a file system that ignores case. */
  async function imitate(paths: string[]) {
    const spy = vi.spyOn(process, 'platform', 'get').mockReturnValue(platform as never);
    onTestFinished(() => spy.mockRestore());
    const recursive: EventEmitter[] = [];
    const watch = mockFs('watch', (_, __, options: fs.WatchOptions, listener: () => void) => {
      const handle = Object.assign(new EventEmitter().on('change', listener), { close() {} });
      if (options.recursive) recursive.push(handle);
      return handle;
    });
    mockFs('lstatSync', (real, path: string, options) => {
      const names = fs.existsSync(dirname(path)) ? fs.readdirSync(dirname(path)) : [];
      const name = names.find((each) => each.toLowerCase() === basename(path).toLowerCase());
      return real(name ? join(dirname(path), name) : path, options);
    });
    const hint = (type: string, path: string | null) =>
      recursive.at(-1)!.emit('change', type, path);
    return { ...(await plant(paths)), watch, recursive, hint };
  }

  test('one watch serves the tree, through overflows and failures', async () => {
    const { port, dir, at, watch, recursive, hint } = await imitate(['a/b/f']);
    const copy = new Copy(dir);
    expect(watch.mock.calls.filter(([path]) => `${path}`.startsWith(dir))).toHaveLength(1);
    overwrite(at('a/b/f'), 'x');
    hint('change', 'a/b/f');
    await copy.catchUp(port);
    make(dir, 'c/d/f');
    hint('rename', 'c');
    await copy.catchUp(port);
    make(dir, 'a/b/g');
    hint('rename', null);
    await copy.catchUp(port);
    make(dir, 'a/b/h');
    recursive[0].emit('error', new Error('EPERM'));
    await copy.catchUp(port);
    expect(recursive).toHaveLength(2);
  });

  test('a rename that changes only the case removes the old name', async () => {
    const { port, dir, at, hint } = await imitate(['readme']);
    fs.renameSync(at('readme'), at('README'));
    for (const path of ['readme', 'README']) hint('rename', path);
    expect(await changes(port, 2)).toEqual(['removed file readme', 'created file README']);
    const copy = new Copy(dir);
    fs.renameSync(at('README'), at('Readme'));
    hint('rename', null);
    await settle();
    await copy.catchUp(port);
  });
});
