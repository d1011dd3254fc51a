// Compiled, never run: see types.test.ts.
import { spawn } from 'node:child_process';
import {
  type BySource,
  createPort,
  defineSource,
  type Port,
  type PortEvent,
  type Source,
} from '@ports/core';
import { createSharedPort } from '@ports/shared';
import { setAlert } from '@ports/source-alert';
import { watchProcess, watchSignals } from '@ports/source-process';
import { createTimer } from '@ports/source-timer';
import { send, sendAll, sendMany, sendn, sendWait, trySend } from '@ports/source-user';

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
const isExactly =
  <Expected>() =>
  <Actual>(value: Actual, proof: Same<Actual, Expected>) => [value, proof];

interface Job {
  id: number;
}
type Users = BySource<{ user: Job; timer: 'retry'; exit: string | undefined; 'acme:pin': number }>;
const port = createPort<Users>();
const shared = createSharedPort<Users>();

export function handle(event: PortEvent<Users>) {
  if (event.source === 'user') isExactly<Job>()(event.user, true);
  if (event.source === 'timer') isExactly<'retry'>()(event.user, true);
  if (event.source === 'exit') isExactly<string | undefined>()(event.user, true);
  if (event.source === 'signal') isExactly<undefined>()(event.user, true);
}
for await (const event of port) handle(event);
for await (const batch of shared.batches()) batch.forEach(handle);
handle(shared.getSync());

send(port, 1, { id: 1 });
send(shared, 1, { id: 1 });
sendMany(port, 1, [{ id: 1 }]);
await sendWait(port, 1, { id: 1 }, { signal: AbortSignal.abort() });
await sendAll(shared, 1, new Set([{ id: 1 }]));
createTimer(port, { after: 1, user: 'retry' });
watchSignals(port, ['SIGTERM']);
watchProcess(port, spawn('true'));
watchProcess(port, 1, 'init');
setAlert(port, 1);

// @ts-expect-error missing
send(port, 1);
// @ts-expect-error missing
send(shared, 1);
// @ts-expect-error another source's
send(port, 1, 'retry');
// @ts-expect-error another source's
send(shared, 1, 'retry');
// @ts-expect-error undefined
trySend(port, 1, undefined);
// @ts-expect-error missing
await sendWait(port, 1);
// @ts-expect-error wrong
sendn([port], 1, { id: 'one' });
// @ts-expect-error wrong
sendMany(port, 1, ['retry']);
// @ts-expect-error wrong
await sendAll(port, 1, ['retry']);
// @ts-expect-error missing
createTimer(port, { after: 1 });
// @ts-expect-error missing
createTimer(port);
// @ts-expect-error another source's
createTimer(port, { after: 1, user: { id: 1 } });
// @ts-expect-error the source is not named
watchSignals(port, ['SIGTERM'], 'retry');

type Pins = { associate(pin: number, events: number, user: unknown): void };
const pins: Source<Pins, 'acme:pin'> = defineSource({
  name: 'acme:pin',
  apiVersion: 1,
  attach: () => ({ associate() {} }),
});
port.associate(pins, 1, 1, 7);
port.associate('acme:pin', 1, 1, 7);
// @ts-expect-error another source's
port.associate(pins, 1, 1, 'retry');
// @ts-expect-error missing
port.associate('acme:pin', 1, 1);

export const anyPort: Port = port;

const loose = createPort<BySource<{ user: unknown; timer: number }>>();
send(loose, 1, Symbol());
const event = await loose.get();
if (event.source === 'timer') isExactly<number>()(event.user, true);
