import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { until } from '../../../../tools/testing/helpers.js';
import { fromGnuForms } from '../../src/tail/gnu-forms.js';
import { Selector } from '../../src/tail/selector.js';
import { findStart } from '../../src/tail/start.js';
import { run, start } from '../run.js';
import { directoryWith, numbered, shell } from './support.js';

describe('what people type for GNU tail', () => {
  it.each([
    ['-5 a', '-n -5 a'],
    ['+5 a', '-n +5 a'],
    ['-20cf a', '-c -20 a'],
    ['-2b a', '-c -2b a'],
    ['--lines 5 a', '-n 5 a'],
    ['--lines -5 a', '-n -5 a'],
    ['--li=+4K a', '-n +4K a'],
    ['--lines a --lines', '--lines a --lines'],
    ['--follow=name --follow a', '--follow --follow a'],
    ['-fn -5 --bytes +5', '-fn -5 --bytes=+5'],
    ['--state -5 -- -5', '--state=-5 -- -5'],
  ])('reads %s as %s', (typed, meant) => {
    expect(fromGnuForms(typed.split(' ')).join(' ')).toBe(meant);
  });

  it('takes them all together, and +5 for a file if there is one', async () => {
    const { cwd } = directoryWith({ a: numbered(20), '+5': 'plus\n' });
    const line = '--for 0s -2 --silent --follow=name --retry -s 0.5 --max-unchanged-stats=3 a +5';
    expect(await run(['tail', ...line.split(' ')], { cwd })).toMatchObject({
      code: 0,
      stdout: '18\n19\nplus\n',
    });
  });

  it('stops after --pid has ended, with its last words printed', async () => {
    const { cwd, at } = directoryWith({ a: 'first\n' });
    const writer = spawn('sh', ['-c', 'read word; echo $word >> a'], { cwd });
    onTestFinished(() => void writer.kill());
    const { output, exited } = start(['tail', `--pid=${writer.pid}`, '-qf', at('a'), '/dev/null']);
    await until(() => output.stdout);
    writer.stdin.end('last\n');
    expect(await exited).toMatchObject({ code: 0, stdout: 'first\nlast\n', stderr: '' });
  });
});

describe('pipes and the like', () => {
  it.each([
    ['seq 300000 | ports tail -2', '299999\n300000\n'],
    ['seq 5 | ports tail -n +4 -', '4\n5\n'],
    ['ports tail -1 <(seq 5)', '5\n'],
    ['ports tail --for 0s -c 3 < a', '19\n'],
    ['echo in | ports tail --for 0s -1 - a', '==> standard input <==\nin\n\n==> a <==\n19\n'],
    ["printf 'a\\nb' | ports tail --lines", 'a\nb\n'],
    ['yes | ports tail --for 0s -1', 'y\n'],
    ['ports tail -1 /proc/version', fs.readFileSync('/proc/version', 'latin1')],
  ])('%s', async (line, stdout) => {
    const { cwd } = directoryWith({ a: numbered(20) });
    expect(await shell(line, cwd)).toEqual({ code: 0, stdout, stderr: '' });
  });

  it('follows a FIFO from one writer to the next', async () => {
    const { at } = directoryWith();
    execFileSync('mkfifo', [at('fifo')]);
    const { output } = start(['tail', '-2', at('fifo')]);
    await fs.promises.writeFile(at('fifo'), numbered(5));
    await until(() => output.stdout === '3\n4\n');
    await fs.promises.writeFile(at('fifo'), numbered(3, 5));
    await until(() => output.stdout.endsWith('7\n'));
    expect(output.stdout).toBe(numbered(5, 3));
  });

  it('picks from a pipe what it picks from a file, however that comes in pieces', () => {
    const pieces = fc.array(fc.constantFrom('\n', 'a', 'b\nc', `${'x'.repeat(400_000)}\n`), {
      maxLength: 8,
    });
    const extents = fc.record({
      unit: fc.constantFrom('lines', 'bytes'),
      fromStart: fc.boolean(),
      count: fc.nat(6),
    });
    const property = fc.property(pieces, extents, (texts, extent) => {
      const whole = Buffer.from(texts.join(''));
      const offset = findStart(
        (at, length) => whole.subarray(at, at + length),
        whole.length,
        extent,
      );
      const selector = new Selector({ extent, delimiter: 0x0a });
      const printed = [
        ...texts.map((text) => selector.push(Buffer.from(text))),
        selector.release(),
      ];
      expect(Buffer.concat(printed).equals(whole.subarray(offset))).toBe(true);
    });
    fc.assert(property);
  });
});

describe('its own output', () => {
  it.each([
    ['ports tail --for 200ms -q a out >> out', 'old\na\n'],
    ['ln -s out link; ports tail --for 200ms -q a link >> out', 'old\na\n'],
    ['ln out hard; ports tail --for 200ms -q --glob "*" --state state >> out', 'old\na\n'],
    ['ports tail --for 200ms -q a - < out >> out', 'old\na\n'],
  ])('is not read in: %s', async (line, expected) => {
    const { cwd, at } = directoryWith({ a: 'a\n', out: 'old\n' });
    expect((await shell(line, cwd)).code).toBe(0);
    expect(fs.readFileSync(at('out'), 'utf8')).toBe(expected);
  });

  it('is refused at once if there is nothing else', async () => {
    const { cwd } = directoryWith({ out: 'old\n' });
    expect(await shell('ports tail out >> out', cwd)).toMatchObject({
      code: 1,
      stderr: 'ports: out: input file is output file\n',
    });
  });
});

describe('the habits of the shell', () => {
  it('exits with 1 if it could read nothing', async () => {
    const { cwd } = directoryWith();
    const { code, stderr } = await run(['tail', '--for', '0s', 'missing', '.'], { cwd });
    expect(code).toBe(1);
    expect(stderr).toMatch(
      /'missing' for reading: No such file.*'\.' for reading: Is a directory/s,
    );
  });

  it('ends when the reader of a pipe goes, though the log is quiet', async () => {
    const { cwd } = directoryWith({ a: 'ready\n' });
    const line = 'ports tail a | grep -m1 ready; echo ${PIPESTATUS[0]}';
    expect(await shell(line, cwd)).toEqual({ code: 0, stdout: 'ready\n0\n', stderr: '' });
  });

  it('keeps every byte when it enlarges its pipe', async () => {
    const { cwd } = directoryWith();
    const line = 'seq 2000000 > a; ports tail --for 0s -n +1 a | cmp - a';
    expect(await shell(line, cwd)).toEqual({ code: 0, stdout: '', stderr: '' });
  });

  it('ends when the reader of a socket goes', async () => {
    const { child, output, exited } = start(['tail', directoryWith({ a: 'ready\n' }).at('a')]);
    await until(() => output.stdout);
    child.stdout.destroy();
    expect((await exited).code).toBe(0);
  });

  it('takes names that are not UTF-8, and tells them apart', async () => {
    const { cwd } = directoryWith();
    for (const byte of ['\xe8', '\xe9'])
      fs.writeFileSync(Buffer.from(`${cwd}/caf${byte}`, 'latin1'), 'x\n');
    const stdout = '==> caf\\xe8 <==\nx\n\n==> caf\\xe9 <==\nx\n';
    const line = 'ports tail --for 0s caf*; ports tail --for 0s --glob "caf*"';
    expect(await shell(line, cwd)).toMatchObject({ code: 0, stdout: stdout + stdout });
  });

  it('goes on, through a rotation too, when its working directory is renamed', async () => {
    const { at } = directoryWith({ 'app/a.log': 'one\n', 'app/b.txt': '' });
    const { output } = start(['tail', '-q', 'a.log', '--glob', '*.txt'], { cwd: at('app') });
    await until(() => output.stdout);
    fs.renameSync(at('app'), at('moved'));
    fs.renameSync(at('moved/a.log'), at('moved/a.log.1'));
    fs.writeFileSync(at('moved/a.log'), 'two\n');
    await until(() => output.stdout.includes('two'));
    fs.appendFileSync(at('moved/b.txt'), 'three\n');
    await until(() => output.stdout.includes('three'));
    expect(output.stdout).toBe('one\ntwo\nthree\n');
  });
});
