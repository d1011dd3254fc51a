// Compiled, never run: see types.test.ts.
import { type BySource, createPort } from '@ports/core';
import { followLog } from '@ports/source-file/log';

const port = createPort<BySource<{ log: 'app'; timer: number }>>();

const log = followLog(port, 'a', { user: 'app', lines: true });
followLog(port, ['a', 'b'], { user: 'app', from: log.checkpoint() });
// @ts-expect-error: another source's user
followLog(port, 'a', { user: 1 });
// @ts-expect-error: the user is missing
followLog(port, 'a');

followLog(createPort(), 'a', { from: ({ size }) => size });

export function describe(): string | undefined {
  const event = port.tryGet();
  return event?.source === 'log' ? event.user + event.object.data.toString() : undefined;
}
