import { inspect } from 'node:util';
import { createPort } from '@ports/core';
import { watchSignals } from '@ports/source-process';
import { expect, it } from 'vitest';
import { coded, startScript, until } from '../../../tools/testing/helpers.js';

const PRELUDE = `
  import { createPort } from '@ports/core';
  import { watchSignals } from '@ports/source-process';
`;

it('delivers each of the signals that arrive while the consumer is busy', async () => {
  const { child, output, exited } = startScript(`${PRELUDE}
    const port = createPort({ maxEvents: 2 });
    watchSignals(port, ['SIGTERM', 'SIGHUP'], 'mine');
    console.log('ready');
    await new Promise((resolve) => process.stdin.on('end', resolve).resume());
    for (const { source, object, events, user } of await port.getn({ min: 2 })) console.log(source, object, events, user);
    await port.close();
  `);
  await until(() => output.stdout);
  child.kill('SIGTERM');
  child.kill('SIGHUP');
  child.stdin.end();
  expect((await exited).stdout.trim().split('\n').sort()).toEqual([
    'ready',
    'signal SIGHUP 1 mine',
    'signal SIGTERM 1 mine',
  ]);
});

it('counts the arrivals since the last delivery', async () => {
  await using port = createPort();
  watchSignals(port, ['SIGUSR2', 'SIGUSR2']);
  for (const times of [3, 1]) {
    for (let count = 0; count < times; count++) {
      await new Promise((resolve) => process.once('SIGUSR2', resolve).kill(process.pid, 'SIGUSR2'));
    }
    expect(port.tryGetn()).toMatchObject([{ object: 'SIGUSR2', events: times }]);
  }
});

it('goes on catching after the end, and gives the signal back at the close', async () => {
  const { exited } = startScript(`${PRELUDE}
    const port = createPort();
    watchSignals(port, ['SIGTERM']);
    port.end();
    const alive = setInterval(() => {}, 1e6);
    await new Promise((resolve) => process.once('SIGUSR2', resolve).kill(process.pid, 'SIGTERM') && process.kill(process.pid, 'SIGUSR2'));
    console.log(port.pending);
    await port.close();
    process.kill(process.pid, 'SIGTERM');
  `);
  expect(await exited).toMatchObject({ stdout: '0\n', signal: 'SIGTERM' });
});

it('takes nothing if the port has room for only some of the signals', async () => {
  await using port = createPort({ maxEvents: 1 });
  expect(() => watchSignals(port, ['SIGUSR2', 'SIGHUP'])).toThrow(coded('EAGAIN'));
  expect([port.stats().reserved, process.listenerCount('SIGUSR2')]).toEqual([0, 0]);
});

it.each([[[]], ['SIGHUP'], [['SIGKILL']], [['HUP']], [[1]], [['constructor']]])(
  'refuses %j as names',
  async (names) => {
    await using port = createPort();
    expect(() => watchSignals(port, names)).toThrow(coded('EINVAL', /names/));
  },
);

it('shows what it watches', async () => {
  await using port = createPort();
  const watch = watchSignals(port, ['SIGUSR2']);
  watch.close();
  expect(inspect(watch)).toBe("ProcessWatch { signals: [ 'SIGUSR2' ], closed: true }");
});

it('says that a worker gets no signals', async () => {
  const code = `${PRELUDE} try { watchSignals(createPort(), ['SIGHUP']); } catch (error) { console.log(error.code); }`;
  const { exited } = startScript(`
    import { Worker } from 'node:worker_threads';
    new Worker(${JSON.stringify(code)}, { eval: true });
  `);
  expect((await exited).stdout).toBe('ENOTSUP\n');
});
