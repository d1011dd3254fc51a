import { demand, type Trial, Violation } from './trial.js';

async function queuedIsDelivered(trial: Trial): Promise<void> {
  const armed = await trial.arm();
  await trial.fire(armed);
  await trial.arrival(armed);
  armed.on.port.end();
  await trial.receive(armed, 'after port.end(), although it was queued before');
  await trial.finish(armed.on);
  await trial.close(armed.on);
}

async function armedMeetsEnd(trial: Trial): Promise<void> {
  const armed = await trial.arm();
  const { on } = armed;
  on.port.end();
  if (trial.fixture.inFlight) {
    await trial.complete(
      armed,
      'for work that was in flight at port.end(); alloc it with inFlight',
    );
  }
  await trial.finish(on);
  if (trial.fixture.liveness !== 'external') await trial.release('after port.end()');
  await trial.fire(armed);
  await trial.settle();
  await trial.finish(on);
  await trial.close(on);
}

async function armingAfterEnd(trial: Trial): Promise<void> {
  const on = trial.open();
  on.port.end();
  const refusal = await trial.arm(on).then(
    () => undefined,
    (error: unknown) => error,
  );
  if (trial.fixture.inFlight) {
    demand(refusal, 'an ended port accepted new work; alloc it with inFlight');
  }
  if (refusal instanceof Violation) throw refusal;
  demand(
    refusal === undefined ||
      ((on.askedToSend || trial.fixture.inFlight) &&
        (refusal as { code?: unknown }).code === 'EPIPE'),
    `arming on an ended port threw ${String(refusal)}; accept it, so that a handler may always arm again`,
  );
  await trial.finish(on);
  await trial.close(on);
}

export async function end(trial: Trial): Promise<void> {
  await queuedIsDelivered(trial);
  await armedMeetsEnd(trial);
  await armingAfterEnd(trial);
}
