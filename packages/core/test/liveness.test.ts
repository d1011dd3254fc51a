import { expect, it } from 'vitest';
import { startScript } from '../../../tools/testing/helpers.js';

/** Whether the process is still there when a timer that does not hold it open fires. */
async function staysAlive(code: string) {
  const { stdout, stderr } = await startScript(`
    import { createPort } from '@ports/core';
    const port = createPort();
    const { host } = port.attach({ name: 'probe', apiVersion: 1, attach: (host) => ({ host }) });
    ${code};
    setImmediate(() => setTimeout(() => { console.log('alive'); process.exit(); }, 300).unref());
  `).exited;
  expect(stderr).toBe('');
  return stdout === 'alive\n';
}

it.each([
  [false, 'port.get(); host.alloc(); host.post(1)'],
  [true, 'port.get({ timeout: 1e9 })'],
  [false, 'port.get({ timeout: 1e9 }); host.post(1)'],
  [true, 'host.post(1); port.getn({ linger: 1e9 })'],
  [false, 'port.unref().get({ timeout: 1e9 })'],
  [true, 'port.unref(); host.keepAlive(true); port.ref()'],
  [false, 'host.keepAlive(true); host.keepAlive(true); host.keepAlive(false)'],
  [false, 'host.keepAlive(true); port.close()'],
])('keeps the process alive (%s) after %s', async (alive, code) => {
  expect(await staysAlive(code)).toBe(alive);
});

it('polls for I/O before a timeout of 0 answers, even from an I/O callback', async () => {
  const { child, exited } = startScript(`
    import { createPort } from '@ports/core';
    import { send } from '@ports/source-user';
    import { stat } from 'node:fs';
    const port = createPort();
    process.on('SIGUSR2', () => send(port, 7));
    stat('.', async () => {
      process.kill(process.pid, 'SIGUSR2');
      console.log((await port.get({ timeout: 0 }))?.events);
    });
  `);
  child.stdin.end();
  expect((await exited).stdout).toBe('7\n');
});
