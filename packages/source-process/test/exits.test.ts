import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createPort } from '@ports/core';
import { watchProcess } from '@ports/source-process';
import { expect, it, onTestFinished } from 'vitest';
import { coded, turn } from '../../../tools/testing/helpers.js';

function shell(command: string, options = {}) {
  const child = spawn('sh', ['-c', command], options);
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}

it.each([
  ['exit 3', { code: 3, signal: null }],
  ['kill -9 $$', { code: null, signal: 'SIGKILL' }],
])('reports "%s" once, whether it is watched before or after', async (command, outcome) => {
  await using port = createPort();
  const child = shell(command);
  const expected = {
    source: 'exit',
    object: { pid: child.pid, ...outcome, error: undefined },
    events: 1,
  };
  watchProcess(port, child, 'before');
  expect(await port.get()).toEqual({ ...expected, user: 'before' });
  watchProcess(port, child, 'after');
  expect(port.tryGetn()).toEqual([{ ...expected, user: 'after' }]);
  expect(port.stats().reserved).toBe(0);
});

it('reports a child that could not start, whether it is watched before or after', async () => {
  await using port = createPort();
  const child = spawn('/no/such/program');
  const expected = { pid: undefined, code: null, signal: null, error: coded('ENOENT', /such/) };
  watchProcess(port, child);
  expect((await port.get()).object).toEqual(expected);
  watchProcess(port, child);
  expect((await port.get()).object).toEqual(expected);
});

it('reports the exit of a child that its signal aborts, which Node also calls an error', async () => {
  await using port = createPort();
  const controller = new AbortController();
  const child = shell('exec sleep 600', { signal: controller.signal });
  watchProcess(port, child);
  controller.abort();
  expect((await port.get()).object).toMatchObject({ signal: 'SIGTERM', error: undefined });
});

it('reports a process that is not a child, even if its parent never collects it', async () => {
  await using port = createPort();
  const parent = shell('sleep 600 & echo $!; exec sleep 600');
  const pid = Number(String(await once(parent.stdout, 'data')));
  watchProcess(port, pid);
  await turn();
  expect(port.pending).toBe(0);
  process.kill(pid, 'SIGKILL');
  expect((await port.get()).object).toEqual({ pid, code: null, signal: null, error: undefined });
});

it('knows the code of a child that is given by its pid', async () => {
  await using port = createPort();
  watchProcess(port, shell('exit 4').pid);
  expect((await port.get()).object.code).toBe(4);
});

it('reports at once a pid that is gone', async () => {
  await using port = createPort();
  const child = shell('true');
  await once(child, 'exit');
  watchProcess(port, child.pid);
  expect(port.tryGet().object.pid).toBe(child.pid);
});

it.each([0, -1, 1.5, 2 ** 31, '1', {}, undefined, process])(
  'refuses what is no process (%#)',
  async (value) => {
    await using port = createPort();
    expect(() => watchProcess(port, value)).toThrow(coded('EINVAL', /childOrPid/));
  },
);
