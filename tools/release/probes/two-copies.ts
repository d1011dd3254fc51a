// source-timer, source-alert and shared each have a private copy of the core; source-user has ours.
import assert from 'node:assert/strict';
import { createPort, openPortCount, PortError } from '@ports/core';
import { createSharedPort } from '@ports/shared';
import { setAlert } from '@ports/source-alert';
import { createTimer } from '@ports/source-timer';
import { send } from '@ports/source-user';

const ports = [createPort({ maxEvents: 2 }), createSharedPort({ maxEvents: 2 })];
assert.equal(openPortCount(), 1, 'the shared port should belong to another copy');
assert.throws(
  () => createTimer(ports[0], { after: -1 }),
  (error: PortError) => error.code === 'EINVAL' && !(error instanceof PortError),
);

for (const port of ports) {
  send(port, 7);
  createTimer(port, { after: 1 });
  assert.throws(() => createTimer(port), { code: 'EAGAIN' });
  const events = await port.getn({ min: 2 });
  assert.deepEqual(
    events.map(({ source }) => source),
    ['user', 'timer'],
  );

  const waiting = port.get();
  setAlert(port, 1);
  assert.equal((await waiting).source, 'alert');
  await port.close();
  assert.throws(() => createTimer(port), { code: 'EBADF' });
}
