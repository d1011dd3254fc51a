import { getEventListeners, once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { createPort } from '@ports/core';
import { alertOnAbort, alertOnSignals } from '@ports/source-alert';
import { expect, it } from 'vitest';
import { coded, startScript } from '../../../tools/testing/helpers.js';

const PRELUDE = `
  import { createPort } from '@ports/core';
  import { alertOnSignals } from '@ports/source-alert';
  const port = createPort();
  alertOnSignals(port, ['SIGINT', 'SIGTERM']);
`;

it('turns a signal into an alert with its number and name', async () => {
  const { child, exited } = startScript(`${PRELUDE}
    console.error('ready');
    console.log(JSON.stringify(await port.get({ timeout: 60000 })));
  `);
  await once(child.stderr, 'data');
  child.kill('SIGTERM');
  const { code, stdout } = await exited;
  expect([code, JSON.parse(stdout)]).toEqual([0, { source: 'alert', events: 15, user: 'SIGTERM' }]);
});

it('hears a signal that is emitted by hand, as readline programs do', async () => {
  const port = createPort();
  alertOnSignals(port, ['SIGUSR2']);
  process.emit('SIGUSR2');
  expect(port.tryGet()?.user).toBe('SIGUSR2');
  await port.close();
});

it('lets the signal through once the source is detached', async () => {
  const { exited } = startScript(`${PRELUDE}
    port.detach('alert');
    process.kill(process.pid, 'SIGTERM');
    await port.get({ timeout: 60000 });
  `);
  expect((await exited).signal).toBe('SIGTERM');
});

it('does not keep the process alive', async () => {
  expect((await startScript(PRELUDE).exited).code).toBe(0);
});

it('stops listening when disposed, or when the port closes', async () => {
  const port = createPort();
  const { signal } = new AbortController();
  const listeners = () => [
    process.listenerCount('SIGUSR2'),
    getEventListeners(signal, 'abort').length,
  ];
  const listen = () => [alertOnSignals(port, ['SIGUSR2', 'SIGUSR2']), alertOnAbort(port, signal)];
  const triggers = listen();
  expect(listeners()).toEqual([1, 1]);
  for (const trigger of triggers) trigger[Symbol.dispose]();
  expect(listeners()).toEqual([0, 0]);
  listen();
  await port.close();
  expect(listeners()).toEqual([0, 0]);
});

it.each([[['SIGUSR2', 'SIGKILL']], [['SIGUSR2', 'exit']], [[]], ['SIGUSR2']])(
  'refuses the names %j',
  (names) => {
    expect(() => alertOnSignals(createPort(), names)).toThrow(coded('EINVAL', /names/));
    expect(process.listenerCount('SIGUSR2')).toBe(0);
  },
);

it('says that a worker gets no signals', async () => {
  const code = `require('@ports/source-alert').alertOnSignals(require('@ports/core').createPort(), ['SIGINT'])`;
  const [error] = await once(new Worker(code, { eval: true }), 'error');
  expect(error.code).toBe('ENOTSUP');
});

it('alerts with the reason of a signal that aborts, or has aborted', async () => {
  const [later, already] = [createPort(), createPort()];
  const controller = new AbortController();
  alertOnAbort(later, controller.signal);
  const waiting = later.get();
  controller.abort('stop');
  alertOnAbort(already, controller.signal);
  const alert = { source: 'alert', events: 1, user: 'stop' };
  expect([await waiting, already.tryGet()]).toMatchObject([alert, alert]);
});
