import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { startNode, tempDir, until } from '../../../tools/testing/helpers.js';
import { BIN, parseLines, run, start, startWatch } from './run.js';

describe('files', () => {
  it('awaits a path, and follows it through saves, deletion and re-creation', async () => {
    const path = join(tempDir(), 'config');
    const { sees, output } = await startWatch([path]);
    expect(output.stderr).toMatch(/does not exist yet/);
    fs.writeFileSync(path, '');
    const first = await sees({ source: 'file', object: path, change: 'created' });
    expect(first).toMatchObject({
      events: expect.any(Number),
      flags: expect.arrayContaining(['FILE_MODIFIED']),
    });
    expect(new Date(first.time).toISOString()).toBe(first.time);
    for (let save = 0; save < 3; save++) {
      fs.writeFileSync(`${path}.new`, `${save}`);
      fs.renameSync(`${path}.new`, path);
      await sees({ change: 'changed' });
    }
    fs.rmSync(path);
    expect((await sees({ change: 'removed' })).flags).toContain('FILE_DELETE');
    fs.writeFileSync(path, 'again');
    await sees({ change: 'created' });
  });

  it("names a directory's entries, also after the directory is made anew", async () => {
    const directory = join(tempDir(), 'directory');
    const at = (name) => join(directory, name);
    fs.mkdirSync(directory);
    fs.writeFileSync(at('old'), '');
    const { sees, lines } = await startWatch([directory]);
    fs.appendFileSync(at('old'), 'x');
    await sees({ object: at('old'), entry: 'old', change: 'changed' });
    fs.symlinkSync('loop', at('loop'));
    await sees({ entry: 'loop', change: 'created' });
    fs.symlinkSync('nowhere', at('dangling'));
    await sees({ entry: 'dangling', change: 'created' });
    fs.unlinkSync(at('dangling'));
    await sees({ entry: 'dangling', change: 'removed' });
    fs.renameSync(at('old'), at('new'));
    await sees({ entry: 'old', change: 'removed' });
    await until(() => lines().some(({ entry }) => entry === 'new'));
    fs.appendFileSync(at('new'), 'x');
    await sees({ entry: 'new', change: 'changed' });
    fs.rmSync(directory, { recursive: true });
    await sees({ object: directory, change: 'removed' });
    fs.mkdirSync(directory);
    fs.writeFileSync(at('last'), '');
    await sees({ entry: 'last', change: 'created' });
    const removed = lines().filter(({ entry, change }) => entry && change === 'removed');
    expect(removed.map(({ entry }) => entry).sort()).toEqual(['dangling', 'loop', 'new', 'old']);
  });

  it('follows an entry whose name is not UTF-8', async () => {
    const directory = tempDir();
    const path = Buffer.concat([Buffer.from(`${directory}/caf`), Buffer.of(0xe9)]);
    fs.writeFileSync(path, '');
    const { sees } = await startWatch([directory]);
    fs.appendFileSync(path, 'x');
    await sees({ entry: 'caf\\xe9', change: 'changed' });
  });

  it('watches "." by default, escapes names and prints no more than --count lines', async () => {
    const cwd = tempDir();
    const { child, output, exited } = start(['watch', '--count', '2'], { cwd });
    await until(() => output.stderr.includes('watching'));
    child.kill('SIGSTOP');
    for (const last of 'abc') fs.writeFileSync(join(cwd, `\x1b[2J\n${last}`), '');
    child.kill('SIGCONT');
    const { code, stdout } = await exited;
    expect(code).toBe(0);
    expect(stdout).toMatch(
      /^([\d:.]{12} {2}file {3}created {2}\\x1b\[2J\\n[abc] {2}FILE_\S+\n){2}$/,
    );
  });

  it('does not report its own output', async () => {
    const cwd = tempDir();
    const log = fs.openSync(join(cwd, 'log'), 'w');
    await run(['watch', '.', '--timer', '20ms', '--count', '4', '--json'], {
      cwd,
      stdio: ['ignore', log, 'pipe'],
    });
    fs.closeSync(log);
    const sources = parseLines(fs.readFileSync(join(cwd, 'log'), 'utf8')).map(
      ({ source }) => source,
    );
    expect(sources).toEqual(Array(4).fill('timer'));
  });

  it('fails in one line on a path that cannot be followed', async () => {
    expect(await run(['watch', join(BIN, 'below')])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^ports: ENOTDIR.*\n$/),
    });
  });
});

describe('ending', () => {
  it.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ])('prints what is queued, then the alert, on %s', async (signal, code) => {
    const path = join(tempDir(), 'file');
    const { child, exited, lines } = await startWatch([path, '--batch', '5', '--linger', '1h']);
    fs.writeFileSync(path, '');
    child.kill(signal);
    expect((await exited).code).toBe(code);
    expect(lines()).toMatchObject([
      { source: 'file' },
      { source: 'alert', events: code - 128, user: signal },
    ]);
  });

  it('ends after --for, without loading koffi', async () => {
    const probe = `data:text/javascript,process.on('exit',()=>console.error(process.report.getReport().sharedObjects.join()))`;
    const began = performance.now();
    const { code, stderr } = await startNode([
      '--import',
      probe,
      BIN,
      'watch',
      tempDir(),
      '--timer',
      '1h',
      '--for',
      '300ms',
    ]).exited;
    expect(performance.now() - began).toBeGreaterThan(300);
    expect([code, /libc|musl/.test(stderr), /koffi/.test(stderr)]).toEqual([0, true, false]);
  });

  it('gathers a batch while it lingers', async () => {
    const { stdout } = await run([
      'watch',
      '--json',
      '--timer',
      '1ms',
      '--timer',
      '60ms',
      '--batch',
      '2',
      '--linger',
      '1h',
      '--count',
      '4',
    ]);
    expect(parseLines(stdout).map(({ batch }) => batch)).toEqual([1, 1, 2, 2]);
    expect(parseLines(stdout)[0]).toMatchObject({ source: 'timer', object: '1ms', flags: [] });
    expect(parseLines(stdout)[0].events).toBeGreaterThan(50);
  });

  it('ends quietly when its output is closed', async () => {
    const { child, exited, sees } = await startWatch(['--timer', '1ms']);
    await sees({ source: 'timer' });
    child.stdout.destroy();
    expect(await exited).toMatchObject({ code: 0, stderr: 'ports: watching a 1ms timer\n' });
  });

  it('fails when its output cannot be written', async () => {
    const full = fs.openSync('/dev/full', 'w');
    const { code, stderr } = await run(['watch', '--timer', '1ms'], {
      stdio: ['ignore', full, 'pipe'],
    });
    fs.closeSync(full);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/No space left/)]);
  });
});

it.skipIf(spawnSync('script', ['--version']).status !== 0)(
  'colours its lines on a terminal',
  () => {
    const command = `'${process.execPath}' '${BIN}' watch --timer 1ms --count 1`;
    const env = { PATH: process.env.PATH, TERM: 'xterm-256color' };
    expect(
      execFileSync('script', ['-qec', command, '/dev/null'], { env, encoding: 'utf8' }),
    ).toContain('\x1b[36mtimer');
  },
);

describe('descriptors', () => {
  it('reports the bytes that it read from each, until all have hung up', async () => {
    const { child, sees, lines, exited } = await startWatch(
      ['--fd', '0', '--fd', '3', '--for', '1h'],
      { stdio: Array(4).fill('pipe') },
    );
    child.stdin.write('hello');
    await sees({ source: 'fd', object: 0, bytes: 5 });
    child.stdin.end();
    await sees({ object: 0, bytes: 0, eof: true });
    child.stdio[3].end(Buffer.alloc(300_000));
    expect((await exited).code).toBe(0);
    expect(lines()[0].flags).toEqual(['POLLIN']);
    expect(lines().reduce((sum, { bytes }) => sum + bytes, 0)).toBe(300_005);
  });

  it("reads a shell's pipe to the end", () => {
    const stdout = execFileSync('sh', [
      '-c',
      'printf abc | "$0" "$1" watch --fd 5 5<&0 2>/dev/null',
      process.execPath,
      BIN,
    ]);
    expect(`${stdout}`).toMatch(/fd +5 +read 3 bytes +POLLIN.*\n.*hang-up +POLLHUP\n$/);
  });

  it.skipIf(process.platform !== 'linux').each(['3', '4'])(
    "refuses Node's own descriptor %s",
    async (fd) => {
      expect(await run(['watch', '--fd', fd])).toMatchObject({
        code: 2,
        stderr: expect.stringMatching(/not open for reading/),
      });
    },
  );
});
