import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { until } from '../../../../tools/testing/helpers.js';
import { run, start } from '../run.js';
import { directoryWith, numbered } from './support.js';

describe('--state', () => {
  const once = (cwd, ...args) => run(['tail', '--for', '0s', '--state', 'state', ...args], { cwd });

  it('begins at the extent, and then goes on where it stopped, through rotations', async () => {
    const { cwd, at } = directoryWith({ a: numbered(20) });
    expect((await once(cwd, '-2', 'a')).stdout).toBe('18\n19\n');
    fs.appendFileSync(at('a'), '20\n');
    fs.renameSync(at('a'), at('a.2'));
    fs.writeFileSync(at('a.1'), '21\n');
    fs.writeFileSync(at('a'), numbered(3, 22));
    expect(await once(cwd, '-2', 'a')).toMatchObject({ code: 0, stdout: numbered(5, 20) });
    expect(await once(cwd, '-2', 'a')).toMatchObject({ code: 0, stdout: '', stderr: '' });
    expect(fs.readdirSync(cwd).sort()).toEqual(['a', 'a.1', 'a.2', 'state']);
  });

  it.each(['SIGKILL', 'SIGTERM'])(
    'loses nothing to %s while its reader is behind',
    async (signal) => {
      const text = numbered(600_000);
      const { cwd, at } = directoryWith({ a: text });
      const { child, output, exited } = start(['tail', '-n', '+1', '--state', 'state', 'a'], {
        cwd,
      });
      const saved = () =>
        JSON.parse(fs.readFileSync(at('state'))).checkpoints.files.logs[0].files[0].offset;
      child.stdout.on('data', () => {
        if (child.killed) return;
        child.stdout.pause();
        setTimeout(() => child.stdout.resume(), 20);
      });
      await until(() => output.stdout && saved() > 0);
      child.kill(signal);
      const first = (await exited).stdout;
      const second = (await once(cwd, 'a')).stdout;
      expect(text.startsWith(first) && text.endsWith(second) && second.length < text.length).toBe(
        true,
      );
      const repeated = first.length + second.length - text.length;
      if (signal === 'SIGTERM') expect(repeated).toBe(0);
      else expect(repeated).toBeGreaterThanOrEqual(0);
    },
  );

  it('says when bytes may be gone for good', async () => {
    const { cwd, at } = directoryWith({ a: 'one\n' });
    await once(cwd, 'a');
    fs.writeFileSync(at('a'), 'another\n');
    expect(await once(cwd, 'a')).toMatchObject({
      stdout: 'another\n',
      stderr: expect.stringMatching(/ports: part of ".*a" may be gone for good/),
    });
  });

  it('reads a state file of version 1, also with a byte-order mark', async () => {
    const state = fs.readFileSync(new URL('state-1.json', import.meta.url), 'utf8');
    const { cwd } = directoryWith({ 'app.log': numbered(2002), state: `\ufeff${state}` });
    expect(await once(cwd, 'app.log')).toMatchObject({ code: 0, stdout: '2000\n2001\n' });
  });

  it.each([
    ['', /it is empty/],
    ['{"version":1,"check', /not JSON/],
    ['{"version":2}', /version 2, from a newer release/],
    ['{"version":1,"checkpoints":{"/elsewhere":{"version":1}}}', /checkpoint is damaged/],
  ])('refuses %j, and leaves it alone', async (state, message) => {
    const { cwd, at } = directoryWith({ a: 'one\n', state });
    expect(await once(cwd, 'a')).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
    expect(fs.readFileSync(at('state'), 'utf8')).toBe(state);
  });

  it('prints nothing if it cannot save', async () => {
    const { cwd } = directoryWith({ a: 'one\n' });
    expect(await run(['tail', '--state', 'missing/state', 'a'], { cwd })).toMatchObject({
      code: 1,
      stdout: '',
      stderr: "ports: cannot save the state in 'missing/state': No such file or directory\n",
    });
  });
});

describe('--glob', () => {
  it('prints the ends of what matches, and what appears whole and once', async () => {
    const { cwd, at } = directoryWith({
      'logs/a.log': 'a0\na1\n',
      'logs/.b.log': 'hidden\n',
      'logs/c.txt': 'c\n',
    });
    const { output } = start(['tail', '-1', '--glob', 'logs/*.log', 'logs/a.log'], { cwd });
    await until(() => output.stdout.endsWith('a1\n'));
    fs.renameSync(at('logs/a.log'), at('logs/old.log'));
    fs.writeFileSync(at('logs/new.log'), 'n0\nn1\n');
    await until(() => output.stdout.endsWith('n1\n'));
    expect(output.stdout).toBe('==> logs/a.log <==\na1\n\n==> logs/new.log <==\nn0\nn1\n');
  });

  it('finds directories as they appear, and resumes in them', async () => {
    const { cwd, at } = directoryWith({ 'pods/a/0.log': 'a0\na1\n', 'pods/top.log': 'top\n' });
    const args = ['tail', '-1', '-q', '--glob', 'pods/*/*.log', '--state', 'state'];
    const { child, output, exited } = start(args, { cwd });
    await until(() => output.stdout);
    fs.mkdirSync(at('pods/b'));
    fs.writeFileSync(at('pods/b/0.log'), 'b0\nb1\n');
    await until(() => output.stdout.endsWith('b1\n'));
    child.kill('SIGINT');
    expect(await exited).toMatchObject({ code: 130, stdout: 'a1\nb0\nb1\n' });
    fs.appendFileSync(at('pods/b/0.log'), 'b2\n');
    expect((await run([...args, '--for', '0s'], { cwd })).stdout).toBe('b2\n');
  });
});

describe('--lines', () => {
  it("never mixes two files' half lines", async () => {
    const { cwd, at } = directoryWith({ a: 'a0\na', b: 'b0\nb' });
    const { output } = start(['tail', '-q', '--lines', 'a', 'b'], { cwd });
    await until(() => output.stdout === 'a0\nb0\n');
    fs.appendFileSync(at('b'), '1\n');
    await until(() => output.stdout.endsWith('b1\n'));
    fs.renameSync(at('a'), at('a.1'));
    fs.writeFileSync(at('a'), 'new\n');
    await until(() => output.stdout.endsWith('new\n'));
    expect(output.stdout).toBe('a0\nb0\nb1\na\nnew\n');
  });

  it('ends a very long line only if another file comes in between', async () => {
    const long = 'x'.repeat(2 ** 20);
    const { cwd } = directoryWith({ a: `${long}y\n${long}`, b: 'b\n' });
    const { stdout } = await run(['tail', '-q', '--for', '0s', '--lines', '-n', '+1', 'a', 'b'], {
      cwd,
    });
    expect(stdout === `${long}y\n${long}\nb\n`).toBe(true);
  });
});
