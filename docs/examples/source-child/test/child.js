import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { test } from 'node:test';
import { createPort } from '@ports/core';
import { CHILD_EXITED, CHILD_KILLED, childSource } from 'ports-source-child';

test('a command is started, and its exit code reported', async () => {
  const port = createPort();
  port.associate(childSource, 'exit 3', 0);
  const { events, object } = await port.get();
  assert.deepEqual([events, object.code, object.signal], [CHILD_EXITED, 3, null]);
  await port.close();
});

test('a child that was killed before the request is reported at once', async () => {
  const child = spawn('sleep', ['600']);
  child.kill('SIGKILL');
  await once(child, 'exit');
  const port = createPort();
  port.associate(childSource, child, 0);
  const { events, object } = port.tryGet();
  assert.equal(events, CHILD_KILLED);
  assert.deepEqual(object, { pid: child.pid, code: null, signal: 'SIGKILL' });
  await port.close();
});

test('a refused request holds no slot', async () => {
  const port = createPort();
  const missing = spawn('./no-such-program').on('error', () => {});
  assert.throws(() => port.associate(childSource, missing, 0), { code: 'ESRCH' });
  assert.throws(() => port.associate(childSource, 42, 0), { code: 'EINVAL' });
  assert.equal(port.stats().reserved, 0);
  await port.close();
});
