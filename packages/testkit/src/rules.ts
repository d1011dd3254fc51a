import { end } from './end-rule.js';
import { repeatedRequest } from './repeat-rule.js';
import { demand, type Trial, Violation } from './trial.js';

/** The rules that every source must keep. */
export type RuleName =
  | 'delivery'
  | 'no-slot-leak'
  | 'silent-after-dissociate'
  | 'silent-after-close'
  | 'full-port'
  | 'liveness'
  | 'two-ports'
  | 'repeated-request'
  | 'end';

async function delivery(trial: Trial): Promise<void> {
  await trial.complete(await trial.arm());
  const armed = await trial.arm();
  if (trial.fixture.fire) await trial.silence(armed.on, 'an event came before it was fired');
  await trial.complete(armed);
  await trial.silence(armed.on, 'one firing gave a second event');
  if (trial.fixture.persistent) return;
  await trial.fire(armed);
  await trial.silence(armed.on, 'an event came after delivery had ended the request');
}

async function noSlotLeak(trial: Trial): Promise<void> {
  const on = trial.open();
  await trial.complete(await trial.arm(on));
  await trial.slotsBack(on, 'after delivery');
  if (trial.fixture.cancel) {
    await trial.cancel(await trial.arm(on));
    await trial.slotsBack(on, 'after an armed request was cancelled');
    const fired = await trial.arm(on);
    await trial.fire(fired);
    await trial.arrival(fired);
    await trial.cancel(fired);
    await trial.slotsBack(on, 'after a queued event was cancelled');
  }
  await trial.arm(on);
  await trial.close(on);
}

async function silentAfterDissociate(trial: Trial): Promise<void> {
  const early = await trial.arm();
  await trial.cancel(early);
  await trial.fire(early);
  await trial.silence(early.on, 'an event came after its request was cancelled');

  const late = await trial.arm();
  await trial.fire(late);
  await trial.arrival(late);
  await trial.cancel(late);
  await trial.silence(late.on, 'an event that was queued stayed after its request was cancelled');
}

async function silentAfterClose(trial: Trial): Promise<void> {
  for (const queued of [false, true]) {
    const armed = await trial.arm();
    if (queued) {
      await trial.fire(armed);
      await trial.arrival(armed);
    }
    await trial.close(armed.on);
    await trial.fire(armed);
    await trial.quietAfterClose(armed.on);
  }
}

async function fullPort(trial: Trial): Promise<void> {
  const early = await trial.arm();
  early.on.fill();
  await trial.complete(early, 'once the port had filled up; reserve the slot when asked');

  const on = trial.open();
  on.fill();
  const { whenFull = 'refuse' } = trial.fixture;
  if (whenFull === 'bypass') return trial.complete(await trial.arm(on), 'to a full port');
  if (whenFull === 'wait') {
    const waiting = await trial.arm(on);
    await trial.fire(waiting);
    await trial.silence(on, 'an event came although there was no slot for it');
    on.makeRoom();
    return trial.receive(waiting, 'when there was room again');
  }

  const refused = { on, subject: await trial.create(), user: undefined, request: undefined };
  const error = await trial.arm(on, refused).then(
    () => new Violation('a full port accepted a request; let the EAGAIN of host.alloc through'),
    (error: unknown) => error,
  );
  if ((error as { code?: unknown } | undefined)?.code !== 'EAGAIN') throw error;
  on.makeRoom();
  await trial.complete(await trial.arm(on, refused), 'when a refused request was made again');
  await trial.silence(on, 'a refused request gave an event');
  await trial.slotsBack(on, 'after a refused request');
}

async function liveness(trial: Trial): Promise<void> {
  const { liveness = 'port' } = trial.fixture;
  const armed = await trial.arm();
  const { on } = armed;
  const demandHeld = (when: string): void =>
    demand(
      on.ready || trial.handles.holding.length > 0,
      `nothing keeps the process alive ${when}; call host.keepAlive(true)`,
    );
  if (liveness === 'none') await trial.release('by an armed request');
  if (liveness === 'port') {
    demandHeld('while a request is armed');
    on.port.unref();
    await trial.release('after port.unref(); unref your own handles and use host.keepAlive');
    trial.handles.track(() => on.port.ref());
  }
  if (liveness === 'port' && trial.fixture.fire && trial.fixture.cancel) {
    await trial.cancel(await trial.arm(on));
    demandHeld('once one of two requests has ended');
  }
  await trial.complete(armed);
  await trial.release('after the request has ended');
  if (trial.fixture.cancel) {
    await trial.cancel(await trial.arm(on));
    await trial.release('after a request was cancelled');
  }
  await trial.arm(on);
  await trial.close(on);
  await trial.release('after port.close()');
}

async function twoPorts(trial: Trial): Promise<void> {
  const [left, right] = [await trial.arm(), await trial.arm()];
  await trial.complete(left, 'to the first of two ports');
  if (trial.fixture.fire) await trial.silence(right.on, "one port got the other's event");
  await trial.close(left.on);
  await trial.complete(right, 'to one port after the other had closed');
  if (trial.fixture.exclusive) return;

  const first = await trial.arm();
  const second = await trial.arm(trial.open(), first);
  await trial.complete(first, 'to the first of two ports that watch one subject');
  await trial.receive(second, 'to the second of two ports that watch one subject');

  const leaving = await trial.arm();
  const staying = await trial.arm(trial.open(), leaving);
  await trial.cancel(leaving);
  await trial.close(leaving.on);
  await trial.complete(staying, 'to one port after another had stopped watching the same subject');
}

export const rules: Record<RuleName, (trial: Trial) => Promise<void>> = {
  delivery,
  'no-slot-leak': noSlotLeak,
  'silent-after-dissociate': silentAfterDissociate,
  'silent-after-close': silentAfterClose,
  'full-port': fullPort,
  liveness,
  'two-ports': twoPorts,
  'repeated-request': repeatedRequest,
  end,
};
