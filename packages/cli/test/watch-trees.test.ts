import { execFile, execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { tempDir, until } from '../../../tools/testing/helpers.js';
import { BIN, parseLines, run, startWatch } from './run.js';

function write(directory, ...paths) {
  for (const path of paths) {
    fs.mkdirSync(dirname(join(directory, path)), { recursive: true });
    fs.appendFileSync(join(directory, path), 'x');
  }
}

/** The lines for what `change` does, up to a file that is made afterwards. */
async function linesFor(watch, directory, change) {
  const from = watch.lines().length;
  const marker = `marker${from}`;
  watch.child.kill('SIGSTOP');
  change();
  fs.mkdirSync(join(directory, marker, marker), { recursive: true });
  watch.child.kill('SIGCONT');
  await watch.sees({ entry: marker });
  fs.rmSync(join(directory, marker), { recursive: true });
  await watch.sees({ entry: marker, change: 'removed' });
  const lines = watch.lines().slice(from);
  return lines
    .filter(({ entry }) => !entry?.startsWith('marker'))
    .map(({ change, object }) => `${change} ${object}`);
}

const shell = (script, cwd) =>
  promisify(execFile)(
    'bash',
    ['-c', `ports() { "$0" "$BIN" "$@"; }; ${script}`, process.execPath],
    {
      cwd,
      env: { ...process.env, BIN },
      timeout: 30_000,
    },
  );

describe('one level', () => {
  it('reports a change in a subdirectory or behind a link as that entry’s, once', async () => {
    const cwd = tempDir();
    write(cwd, 'dir/sub/old', 'target');
    fs.symlinkSync('../target', join(cwd, 'dir/link'));
    const watch = await startWatch(['dir'], { cwd });
    const lines = (change) => linesFor(watch, join(cwd, 'dir'), change);
    expect(await lines(() => write(cwd, 'dir/sub/new', 'target'))).toEqual([
      'changed dir/sub',
      'changed dir/link',
    ]);
    expect(await lines(() => fs.chmodSync(join(cwd, 'dir/sub'), 0o700))).toEqual([
      'changed dir/sub',
    ]);
    expect(await lines(() => fs.rmSync(join(cwd, 'dir/sub'), { recursive: true }))).toEqual([
      'removed dir/sub',
    ]);
  });

  it('tells a rename, and gives the directory a line only for what no entry explains', async () => {
    const cwd = tempDir();
    write(cwd, 'old');
    const { child, sees, lines } = await startWatch(['.', '--batch', '1'], { cwd });
    child.kill('SIGSTOP');
    fs.writeFileSync(join(cwd, 'brief'), '');
    fs.rmSync(join(cwd, 'brief'));
    child.kill('SIGCONT');
    await sees({ object: '.', change: 'changed' });
    fs.renameSync(join(cwd, 'old'), join(cwd, 'new'));
    await sees({ entry: 'new' });
    expect(lines().slice(1)).toMatchObject([
      { source: 'file', object: 'old', change: 'removed', flags: ['FILE_RENAME_FROM'] },
      { object: 'new', change: 'created', flags: ['FILE_MODIFIED', 'FILE_RENAME_TO'] },
    ]);
  });

  it('reports what is in a directory that appears later', async () => {
    const cwd = tempDir();
    write(cwd, 'made/f');
    const { sees } = await startWatch(['later'], { cwd });
    fs.renameSync(join(cwd, 'made'), join(cwd, 'later'));
    await sees({ object: 'later', change: 'created' });
    await sees({ object: 'later/f', entry: 'f', change: 'created' });
  });
});

describe('-r', () => {
  it('reports every level, also after the working directory is renamed', async () => {
    const top = tempDir();
    write(top, 'app/a/b/old');
    const watch = await startWatch(['-r'], { cwd: join(top, 'app') });
    fs.renameSync(join(top, 'app'), join(top, 'moved'));
    await watch.sees({ object: '.', change: 'changed' });
    const cwd = join(top, 'moved');
    expect(await linesFor(watch, cwd, () => write(cwd, 'a/b/old', 'c/new'))).toEqual([
      'changed a/b/old',
      'created c',
      'created c/new',
    ]);
    expect(watch.lines()).toContainEqual(expect.objectContaining({ entry: 'c/new' }));
  });

  it('leaves out what --ignore matches', async () => {
    const cwd = tempDir();
    const ignored = [
      'a/x.tmp',
      '.y\n.tmp',
      'a/node_modules/f',
      'top',
      'gen/f',
      'a/build/f',
      'a/c/d.o',
    ];
    const kept = ['a/top', 'a/gen', 'build', 'd.o'];
    write(cwd, ...[...ignored, ...kept].map((path) => `src/${path}`));
    const globs = ['*.tmp', 'node_modules', '/top', './src/gen', 'build/', 'a/**/*.{o,a}'];
    const watch = await startWatch(['-r', 'src', ...globs.flatMap((glob) => ['--ignore', glob])], {
      cwd,
    });
    const change = () => write(join(cwd, 'src'), ...ignored, 'new.tmp', ...kept);
    expect(await linesFor(watch, join(cwd, 'src'), change)).toEqual(
      kept.map((path) => `changed src/${path}`),
    );
  });

  it.each([
    [['--ignore', '!*.ts'], /cannot be negated/],
    [['--ignore', ''], /Give a pattern/],
    [['--settle', '5'], /Give a unit/],
    [['-r', '--timer', '1s'], /--recursive needs a path/],
  ])('refuses %j', async (args, message) => {
    expect(await run(['watch', ...args])).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(message),
    });
  });
});

it('--settle gives one line with the net change, for a file and for an entry', async () => {
  const cwd = tempDir();
  write(cwd, 'dir/old');
  const { lines } = await startWatch(['file', 'brief', 'dir', '--settle', '700ms'], { cwd });
  let lastWrite = 0;
  for (let round = 0; round < 5; round++) {
    lastWrite = Date.now();
    write(cwd, 'file', 'brief', 'dir/new', 'dir/brief');
    await until(() => Date.now() > lastWrite + 10);
    for (const path of ['brief', 'dir/brief']) fs.rmSync(join(cwd, path));
  }
  await until(() => lines().length >= 2);
  expect(
    lines()
      .map(({ change, object }) => `${change} ${object}`)
      .sort(),
  ).toEqual(['created dir/new', 'created file']);
  for (const { time } of lines()) expect(Date.parse(time) - lastWrite).toBeGreaterThanOrEqual(699);
});

describe('in a shell', () => {
  it('does not feed on its output, by whatever name that is reached', async () => {
    const cwd = tempDir();
    write(cwd, 'logs/out', 'other/f');
    fs.symlinkSync('../logs/out', join(cwd, 'other/soft'));
    fs.linkSync(join(cwd, 'logs/out'), join(cwd, 'other/hard'));
    const watch = 'ports watch logs/out other/* other /dev/stdout --json --timer 20ms --count 10';
    for (const line of [watch, `${watch} -r .`]) {
      await shell(`${line} > logs/out 2>/dev/null`, cwd);
      const lines = parseLines(fs.readFileSync(join(cwd, 'logs/out'), 'utf8'));
      expect(lines.map(({ source }) => source)).toEqual(Array(10).fill('timer'));
    }
  });

  it('does not feed on a FIFO that it writes to', async () => {
    const cwd = tempDir();
    execFileSync('mkfifo', [join(cwd, 'fifo')]);
    const script = 'ports watch . fifo --json --timer 20ms --count 10 > fifo & cat fifo';
    const { stdout } = await shell(script, cwd);
    expect(parseLines(stdout).map(({ source }) => source)).toEqual(Array(10).fill('timer'));
  });

  it('ends when its reader has gone, although it has nothing to print', async () => {
    const { stdout } = await shell('ports watch | true; echo ${PIPESTATUS[0]}', tempDir());
    expect(stdout).toBe('0\n');
  });

  it('takes a path that is not UTF-8', async () => {
    const script = `mkdir $'caf\\xe9'; exec 3>&1
      ports watch caf* --json --count 1 2>&1 >&3 | { read; : > $'caf\\xe9/th\\xe9'; cat; }`;
    const { stdout } = await shell(script, tempDir());
    expect(parseLines(stdout)).toMatchObject([{ object: 'caf\\xe9/th\\xe9', entry: 'th\\xe9' }]);
  });
});
