import { type Armed, demand, type Trial } from './trial.js';

/** Makes the request again. A source may refuse that, as long as the first one stands. */
async function repeat(trial: Trial, armed: Armed): Promise<void> {
  const again = armed.on.repeatAssociation ?? (() => trial.arm(armed.on, armed));
  try {
    await trial.handles.track(again);
  } catch (error) {
    if (typeof (error as { code?: unknown } | undefined)?.code !== 'string') throw error;
  }
}

async function armTwice(trial: Trial, whileQueued: boolean): Promise<Armed> {
  const armed = await trial.arm();
  if (whileQueued) {
    await trial.fire(armed);
    await trial.arrival(armed);
  }
  await repeat(trial, armed);
  return armed;
}

/** One object has one association, however often it is asked for. */
async function oneAssociation(trial: Trial): Promise<void> {
  const { fixture } = trial;
  const fired = await armTwice(trial, false);
  await trial.complete(fired, 'for an object that was associated twice');
  if (fixture.fire)
    await trial.silence(fired.on, 'an object that was associated twice gave two events');
  if (fixture.fire || fixture.persistent)
    await trial.slotsBack(fired.on, 'after the event of an object that was associated twice');
  await trial.close(fired.on);
  if (!fixture.cancel) return;

  for (const whileQueued of [false, true]) {
    const armed = await armTwice(trial, whileQueued);
    const when = 'after an object that was associated twice was dissociated';
    await trial.cancel(armed);
    await trial.slotsBack(armed.on, when);
    await trial.release(when);
    await trial.fire(armed);
    await trial.silence(armed.on, `an event came ${when}`);
  }
}

/** An association that has ended leaves nothing behind that would swallow the next. */
async function associateAnew(trial: Trial): Promise<void> {
  for (const ending of trial.fixture.cancel ? ['delivered', 'cancelled'] : ['delivered']) {
    const armed = await trial.arm();
    const { on } = armed;
    await (ending === 'delivered' ? trial.complete(armed) : trial.cancel(armed));
    try {
      trial.handles.track(on.repeatAssociation!);
    } catch {
      // The object may be good for one event only.
      continue;
    }
    demand(
      on.held > 0 || on.ready,
      `associating an object again, once ${ending}, reserved no slot`,
    );
    await trial.close(on);
  }
}

export async function repeatedRequest(trial: Trial): Promise<void> {
  let associates = false;
  for (const whileQueued of [false, true]) {
    const armed = await armTwice(trial, whileQueued);
    associates = armed.on.repeatAssociation !== undefined;
    await trial.arm(armed.on);
    await trial.close(armed.on);
    await trial.fire(armed);
    await trial.quietAfterClose(armed.on);
  }
  // A source's own functions may well make two requests of one subject.
  if (!associates) return;
  await oneAssociation(trial);
  if ((trial.fixture.whenFull ?? 'refuse') === 'refuse') await associateAnew(trial);
}
