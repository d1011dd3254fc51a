import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startScript, tempDir, until } from '../../../../tools/testing/helpers.js';
import { parseExtent } from '../../src/tail/extent.js';
import { findStart } from '../../src/tail/start.js';
import { BIN, run, start } from '../run.js';
import { hasGnuTail, numbered } from './support.js';

/** Starts following `log`, which begins as `start\n`, and resolves when that has been printed. */
async function followLog() {
  const log = join(tempDir(), 'app.log');
  fs.writeFileSync(log, 'start\n');
  const started = start(['tail', log]);
  let expected = '';
  async function prints(text) {
    expected += text;
    await until(() => started.output.stdout.length >= expected.length);
    // Not toBe, whose diff of two long texts would take minutes.
    expect(started.output.stdout === expected, started.output.stdout.slice(-200)).toBe(true);
  }
  await prints('start\n');
  /** Makes changes that the command cannot see one by one. */
  async function unseen(change) {
    started.child.kill('SIGSTOP');
    await until(() =>
      /^T/.test(`${execFileSync('ps', ['-o', 'stat=', '-p', `${started.child.pid}`])}`),
    );
    change();
    started.child.kill('SIGCONT');
  }
  return { ...started, log, prints, unseen };
}

describe.skipIf(!hasGnuTail)('against GNU tail', () => {
  it.each([
    'long',
    '-n 3 unended empty long',
    '-n +29990 -v long',
    '-n 20000 long',
    '-v -q -c 1kB binary long',
    '-c 5 -n -2 unended missing binary',
    '-c +7 binary',
    '-n 0 unended',
    '-n 2 unended unended',
    '-z --silent --lines 3 binary unended',
  ])('prints the same bytes for %s', (line) => {
    const cwd = tempDir();
    const files = {
      long: numbered(30_000),
      unended: 'a\r\nb\n\nc',
      empty: '',
      binary: randomBytes(700_000),
    };
    for (const [name, content] of Object.entries(files)) fs.writeFileSync(join(cwd, name), content);
    const args = line.split(' ');
    const ours = spawnSync(process.execPath, [BIN, 'tail', '--for', '0s', ...args], { cwd });
    expect(ours.status).toBe(0);
    expect(ours.stdout.equals(spawnSync('tail', args, { cwd }).stdout)).toBe(true);
  });

  it('starts where it does, for any content and count', () => {
    const piece = fc.constantFrom('\n', '\n', 'a', '\r\n', 'x'.repeat(65_535));
    const property = fc.property(
      fc.array(piece, { maxLength: 8 }),
      fc.constantFrom('lines', 'bytes'),
      fc.constantFrom('', '+'),
      fc.nat(6),
      (pieces, unit, sign, count) => {
        const input = Buffer.from(pieces.join(''));
        const read = (position, length) => input.subarray(position, position + length);
        const offset = findStart(read, input.length, parseExtent(unit, sign + count));
        expect(input.length - offset).toBe(
          spawnSync('tail', [`--${unit}=${sign}${count}`], { input }).stdout.length,
        );
      },
    );
    fc.assert(property);
  });

  it('prints the same while files grow, appear, shrink, go and are rotated', async () => {
    const cwd = tempDir();
    const [a, b, late] = ['a', 'b', 'late'].map((name) => join(cwd, name));
    fs.writeFileSync(a, 'a0\n');
    fs.writeFileSync(b, 'b0\n');
    const args = ['-F', 'a', 'b', 'late'];
    const { output } = start(['tail', ...args], { cwd });
    const gnu = spawn('tail', args, { cwd, stdio: ['ignore', 'pipe', 'ignore'] });
    onTestFinished(() => void gnu.kill());
    let theirs = '';
    gnu.stdout.on('data', (data) => (theirs += data));
    const steps = {
      'b0\n': () => {},
      'b1\n': () => fs.appendFileSync(b, 'b1\n'),
      a1: () => fs.appendFileSync(a, 'a1'),
      'here\n': () => fs.writeFileSync(late, 'here\n'),
      'b\n': () => fs.writeFileSync(b, 'b\n'),
      'rotated\n': () => (fs.renameSync(a, `${a}.1`), fs.writeFileSync(a, 'rotated\n')),
      'back\n': () => (fs.rmSync(late), fs.writeFileSync(late, 'back\n')),
    };
    for (const [ending, step] of Object.entries(steps)) {
      step();
      await until(() => theirs.endsWith(ending) && output.stdout.endsWith(ending));
    }
    expect(output.stdout).toBe(theirs);
  });
});

describe('rotation', () => {
  const schemes = {
    'rising numbers': 'fs.renameSync(log, `${log}.${turn}`)',
    'shifted numbers':
      'for (let n = turn - 1; n >= 0; n--) fs.renameSync(n ? `${log}.${n}` : log, `${log}.${n + 1}`)',
  };

  it.each(Object.keys(schemes))(
    'loses and repeats none of 200,000 lines with %s',
    async (scheme) => {
      const { log, prints, child, exited, output } = await followLog();
      const writer = startScript(`
      import fs from 'node:fs';
      const log = ${JSON.stringify(log)};
      for (let line = 0, turn = 1; line < 200000; turn++) {
        const fd = fs.openSync(log, 'a');
        for (let writes = 0; writes < 50; writes++) {
          fs.writeSync(fd, Array.from({ length: 100 }, () => line++ + '\\n').join(''));
        }
        ${schemes[scheme]};
        fs.closeSync(fd);
      }`);
      expect((await writer.exited).code).toBe(0);
      await prints(numbered(200_000));
      child.kill('SIGTERM');
      expect((await exited).code).toBe(143);
      expect(output.stdout.length).toBe(`start\n${numbered(200_000)}`.length);
    },
  );

  it('finds the files that came and went between two looks, and no bystander', async () => {
    const { log, prints, unseen } = await followLog();
    await unseen(() => {
      fs.writeFileSync(`${log}.9.gz`, 'compressed');
      fs.writeFileSync(log.replace('.log', '2.log'), 'another log');
      for (const day of [8, 9, 10]) {
        fs.appendFileSync(log, `day ${day}\n`);
        fs.renameSync(log, log.replace('.log', `-2030-01-${day}.log`));
      }
      fs.writeFileSync(log, 'today\n');
    });
    await prints('day 8\nday 9\nday 10\ntoday\n');
  });

  it('finds a file that came and went while the name was vacant', async () => {
    const { log, prints, unseen, output } = await followLog();
    fs.renameSync(log, `${log}.1`);
    await until(() => output.stderr.includes('inaccessible'));
    await unseen(() => {
      fs.writeFileSync(log, 'brief\n');
      fs.renameSync(log, `${log}.2`);
    });
    await prints('brief\n');
  });

  it('does not take a copy for a missed file', async () => {
    const { log, prints, unseen } = await followLog();
    await unseen(() => {
      fs.copyFileSync(log, `${log}.1`);
      fs.rmSync(log);
      fs.writeFileSync(log, 'new\n');
    });
    await prints('new\n');
  });

  it('stays with a writer that has not reopened yet', async () => {
    const { log, prints, output } = await followLog();
    fs.renameSync(log, `${log}.old`);
    fs.writeFileSync(log, '');
    await until(() => output.stderr.includes('following new file'));
    fs.appendFileSync(`${log}.old`, 'late\n');
    await prints('late\n');
    fs.appendFileSync(`${log}.old`, 'later\n');
    fs.appendFileSync(log, 'new\n');
    await prints('later\nnew\n');
  });

  it('keeps files open for a slow reader, even when they are deleted', async () => {
    const { log, prints, child, output } = await followLog();
    child.stdout.pause();
    const bulk = numbered(400_000);
    fs.appendFileSync(log, bulk);
    for (const turn of [1, 2, 3]) {
      fs.writeFileSync(`${log}.new`, `file ${turn}\n`);
      fs.renameSync(`${log}.new`, log);
      await until(() => output.stderr.split('following new file').length > turn);
    }
    child.stdout.resume();
    await prints(`${bulk}file 1\nfile 2\nfile 3\n`);
  });
});

it("does not take another log's rotated file for its own", async () => {
  const cwd = tempDir();
  const logs = ['worker1.log', 'worker2.log', 'worker10.log'].map((name) => join(cwd, name));
  for (const log of logs) fs.writeFileSync(log, log === logs[0] ? 'old\n' : '');
  const { output } = start(['tail', logs[0]]);
  await until(() => output.stdout);
  for (const log of logs.toReversed()) {
    if (log !== logs[0]) fs.appendFileSync(log, 'other\n');
    fs.renameSync(log, `${log}.1`);
    fs.writeFileSync(log, 'new\n');
  }
  await until(() => output.stdout.includes('new'));
  expect(output.stdout).toBe('old\nnew\n');
});

it('finds dated files that came and went before it first saw the name', async () => {
  const cwd = tempDir();
  const { output } = start(['tail', 'app.log'], { cwd });
  await until(() => output.stderr.includes('cannot open'));
  for (const day of [1, 2]) fs.writeFileSync(join(cwd, `app-2030-01-0${day}.log`), `${day}\n`);
  fs.writeFileSync(join(cwd, 'app.8080.log'), 'other\n');
  fs.writeFileSync(join(cwd, 'app.log'), '3\n');
  await until(() => output.stdout.includes('3'));
  expect(output.stdout).toBe('1\n2\n3\n');
});

it('catches up on more rotations than it has descriptors for', async () => {
  const log = join(tempDir(), 'app.log');
  const bulk = numbered(400_000);
  fs.writeFileSync(log, bulk);
  const command = [process.execPath, BIN, 'tail', '-n', '+1', log];
  const child = spawn('sh', ['-c', 'ulimit -n 96; exec "$@"', 'sh', ...command]);
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child.stdout, 'readable');
  let expected = bulk;
  for (let turn = 1000; turn < 1300; turn++) {
    fs.renameSync(log, `${log}-${turn}`);
    fs.writeFileSync(log, `file ${turn}\n`);
    expected += `file ${turn}\n`;
  }
  let printed = '';
  child.stdout.on('data', (text) => (printed += text)).resume();
  await until(() => printed.endsWith('file 1299\n'));
  expect(printed.slice(bulk.length)).toBe(expected.slice(bulk.length));
});

it('notices a truncation even if the file has grown back', async () => {
  const { log, prints, unseen, output } = await followLog();
  await unseen(() => fs.writeFileSync(log, 'longer than before\n'));
  await prints('longer than before\n');
  await until(() => output.stderr.includes('file truncated'));
});

it('ends quietly when its output is closed', async () => {
  const { log, child, exited } = await followLog();
  child.stdout.destroy();
  fs.appendFileSync(log, 'unread\n');
  expect(await exited).toMatchObject({ code: 0, stderr: '' });
});

it('says what it cannot follow, and goes on with the rest', async () => {
  const cwd = tempDir();
  fs.writeFileSync(join(cwd, 'a\nb'), 'text');
  const { code, stdout, stderr } = await run(['tail', '--for', '0s', '.', 'a\nb/below', 'a\nb'], {
    cwd,
  });
  expect([code, stdout]).toEqual([0, '==> a\\nb <==\ntext']);
  expect(stderr).toMatch(/Is a directory.*Not a directory/s);
});
