import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openPort } from '@ports/shared/process';
import { send } from '@ports/source-user';
import { expect, it } from 'vitest';
import { startScript, tempDir, until } from '../../../tools/testing/helpers.js';

const IMPORTS = `
  import { createPort } from '@ports/core';
  import { createSharedPort } from '@ports/shared';
  import { openPort } from '@ports/shared/process';
  import { aioWrite } from '@ports/source-aio';
  import { alertOnSignals } from '@ports/source-alert';
  import { watchSignals } from '@ports/source-process';
  import { createTimer } from '@ports/source-timer';
  import { send, sendWait } from '@ports/source-user';
`;

it.each([
  ['local', 'createPort(room)'],
  ['thread', 'createSharedPort(room)'],
  ['named', "openPort('ending', { create: true, directory, ...room })"],
])(
  'a busy program on a %s port ends on SIGTERM, and handles all that was accepted',
  async (_, open) => {
    const directory = tempDir();
    const { child, output, exited } = startScript(`${IMPORTS}
    import { openSync } from 'node:fs';
    const directory = ${JSON.stringify(directory)};
    const room = { maxEvents: 64, quotas: { user: 16 } };
    const port = ${open};
    const fd = openSync(directory + '/out', 'w');
    const accepted = { user: 0, aio: 0 }, handled = { user: 0, aio: 0 };
    const untilEnd = (error) => { if (error.code !== 'EPIPE') throw error; };
    const write = () => { aioWrite(port, { fd, buffer: Buffer.from('.'), position: accepted.aio }); accepted.aio++; };

    watchSignals(port, ['SIGTERM']);
    const timer = createTimer(port, { after: 1 });
    createTimer(port, { interval: 1 });
    for (let count = 0; count < 8; count++) write();
    const senders = Array.from({ length: 32 }, () => (async () => { for (;; accepted.user++) await sendWait(port, 1); })().catch(untilEnd));

    let isBusy = false;
    for await (const batch of port.batches({ min: 4, max: 50, linger: 2 })) {
      for (const { source, object } of batch) {
        if (source === 'signal') port.end();
        if (object === timer) timer.set({ after: 1 });
        if (source in handled) handled[source]++;
        if (source === 'aio' && !port.ended) write();
      }
      if (!isBusy && (isBusy = handled.user > 500 && handled.aio > 20)) console.log('busy');
    }
    await Promise.all(senders);
    console.log(JSON.stringify({ accepted, handled }));
  `);
    await until(() => output.stdout || output.stderr);
    child.kill('SIGTERM');
    const { code, stdout, stderr } = await exited;
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    const { accepted, handled } = JSON.parse(stdout.split('\n')[1]);
    expect(handled).toEqual(accepted);
    expect(readFileSync(join(directory, 'out'), 'latin1')).toBe('.'.repeat(accepted.aio));
  },
);

function startWorkers(directory: string, stopping: string) {
  return [0, 1].map(() =>
    startScript(`${IMPORTS}
      const port = openPort('work', { directory: ${JSON.stringify(directory)} });
      ${stopping}(port, ['SIGTERM']);
      console.log('ready');
      for await (const { source, user } of port) {
        if (source !== 'user') break;
        console.log(user);
      }
      await port.close();
    `),
  );
}

it('stops one worker of a named port on SIGTERM, while its sibling goes on', async () => {
  const directory = tempDir();
  await using port = openPort('work', { create: true, directory });
  const [leaving, staying] = startWorkers(directory, 'watchSignals');
  await until(() => leaving.output.stdout && staying.output.stdout);
  leaving.child.kill('SIGTERM');
  expect(await leaving.exited).toMatchObject({ code: 0, stdout: 'ready\n' });
  send(port, 1, 'job');
  port.end();
  expect(await staying.exited).toMatchObject({ code: 0, stdout: 'ready\njob\n' });
});

it('stops every worker of a named port if one uses alertOnSignals', async () => {
  const directory = tempDir();
  await using port = openPort('work', { create: true, directory });
  const workers = startWorkers(directory, 'alertOnSignals');
  await until(() => workers.every(({ output }) => output.stdout));
  workers[0].child.kill('SIGTERM');
  expect(await Promise.all(workers.map(({ exited }) => exited))).toMatchObject([
    { code: 0 },
    { code: 0 },
  ]);
  expect(port.ended).toBe(false);
});

it.each(['alertOnSignals', 'watchSignals'])(
  'warns once, before it blocks, that getSync makes %s deaf',
  async (listen) => {
    const { child, output, exited } = startScript(`${IMPORTS}
    const port = createSharedPort();
    for (let count = 0; count < 3; count++) send(port, 1);
    port.getSync();
    ${listen}(port, ['SIGTERM']);
    port.getSync({ timeout: 1 });
    console.error('so far, so good');
    port.getSync();
    console.log('blocking');
    port.getnSync();
  `);
    await until(() => output.stdout);
    child.kill('SIGKILL');
    const { stderr } = await exited;
    expect(stderr).toMatch(/^so far, so good\n.*PORTS_SIGNALS_BLOCKED.*SIGTERM/);
    expect(stderr.match(/PORTS_SIGNALS_BLOCKED/g)).toHaveLength(1);
  },
);
