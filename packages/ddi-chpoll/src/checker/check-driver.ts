import type { Pollable } from '../driver.js';
import { POLLERR, POLLOUT, POLLRDHUP, POLLWRBAND, READABLE, UNMASKABLE } from '../flags.js';
import { checkDevice, checkFunction, checkOptions, invalid, isBits } from '../validate.js';
import { EVERY_CONDITION, Inspection, nameBits, type Report, Unanswered } from './inspection.js';
import type { DriverCondition, DriverFault, DriverHarness, DriverRule } from './types.js';

const CALL = 'checkDriver';
const OCCURS_ONCE = UNMASKABLE | POLLRDHUP | POLLOUT | POLLWRBAND;

/**
 * Takes a driver through its conditions and resolves with the rules that it breaks, each once. An
 * empty list means that none was seen broken.
 *
 * Rejects with `EINVAL` for a wrong harness, and with what the harness's own functions throw.
 */
export async function checkDriver<D extends Pollable>(
  harness: DriverHarness<D>,
): Promise<DriverFault[]> {
  checkHarness(harness);
  const { conditions = [], close, wakes = true, timeout = 1000 } = harness;
  const faults = new Map<DriverRule, DriverFault>();
  const report: Report = (rule, message) => {
    if (!faults.has(rule)) faults.set(rule, { rule, message });
  };

  // The first device is only looked at and closed.
  for (const condition of [undefined, ...conditions]) {
    const device = await harness.open();
    checkDevice(CALL, 'the result of open', device);
    const inspection = new Inspection(device, report, wakes, timeout);
    let closing: Promise<unknown> | undefined;
    const closeOnce = (): Promise<unknown> => (closing ??= Promise.resolve(close?.(device)));
    try {
      inspection.checkAnswers();
      if (condition) await checkCondition(device, condition, inspection, report);
      else if (close) await checkClose(closeOnce, inspection, report);
    } catch (error) {
      if (!(error instanceof Unanswered)) throw error;
      report('answer-shape', error.message);
    } finally {
      inspection.stop();
      await closeOnce();
    }
  }
  return [...faults.values()];
}

async function checkCondition<D>(
  device: D,
  { events, raise, clear, repeats = !(events & OCCURS_ONCE) }: DriverCondition<D>,
  inspection: Inspection,
  report: Report,
): Promise<void> {
  const name = nameBits(events);
  const cease = async (): Promise<boolean> => {
    if (clear) await clear(device);
    if (clear && (await inspection.eventually(() => !(inspection.state() & events)))) return true;
    const remedy = clear ? 'after clear' : 'on a new device, and the condition has no clear';
    report('report-state', `chpoll gave ${name} ${remedy}`);
    return false;
  };
  if (inspection.state() & events && !(await cease())) return;
  inspection.checkAnswers();

  inspection.listen();
  await raise(device);
  let state = 0;
  if (!(await inspection.eventually(() => ((state = inspection.state()) & events) === events))) {
    // Looking from inside the wakeup may be what used the condition up.
    const seenOnce = (inspection.signalled & ~inspection.signalledEarly & events) === events;
    if (seenOnce) inspection.checkUnchanged(events);
    else report('report-state', `chpoll did not give ${name} after raise`);
    return;
  }
  if (!inspection.checkUnchanged(state)) return;
  const woke = await checkWakeup(events, state, inspection, report);
  inspection.checkAnswers();

  if (woke && repeats) {
    inspection.listen();
    await raise(device);
    if (inspection.subscribed && !(await inspection.eventually(() => inspection.signalled !== 0))) {
      const message = `${name} occurred again while it held, with no pollwakeup; edge-triggered pollers need one every time`;
      report('wake-on-repeat', message);
    }
  }
  if (clear && (await cease())) inspection.checkAnswers();
}

/** Judges the wakeups for a condition that has just begun to hold. True if there was one. */
async function checkWakeup(
  events: number,
  state: number,
  inspection: Inspection,
  report: Report,
): Promise<boolean> {
  if (!inspection.subscribed && inspection.signalled === 0) return false;
  const due = events | (events & READABLE ? state & READABLE : 0);
  // A hang-up or an error reaches every poller, whatever its mask.
  const missing = (): number =>
    inspection.signalled & UNMASKABLE ? 0 : due & ~inspection.signalled;
  await inspection.eventually(() => missing() === 0);

  if (missing() === due) {
    report('wake-on-change', `${nameBits(events)} began to hold with no pollwakeup for it`);
  } else if (missing() !== 0) {
    const message = `pollwakeup left out ${nameBits(missing())}, which chpoll gives; pollers match bit by bit`;
    report('wake-every-bit', message);
  }
  const now = inspection.state();
  const early = inspection.signalledEarly & now;
  // Signalling both bits for readable is harmless in a driver that reports only one.
  const unfounded = inspection.signalledEarly & ~(now & READABLE ? now | READABLE : now);
  if (early !== 0) {
    const message = `pollwakeup signalled ${nameBits(early)} before chpoll gave it; update the state first`;
    report('state-before-wakeup', message);
  }
  if (unfounded !== 0) {
    const message = `pollwakeup signalled ${nameBits(unfounded)}, which did not hold; a port would deliver that`;
    report('no-false-wakeup', message);
  }
  return missing() !== due;
}

async function checkClose(
  close: () => Promise<unknown>,
  inspection: Inspection,
  report: Report,
): Promise<void> {
  inspection.listen();
  if (!inspection.subscribed) return;
  await close();
  await inspection.eventually(() => !inspection.subscribed);
  if (!(inspection.signalled & POLLERR)) {
    report('wake-on-close', 'close signalled no POLLERR; call pollwakeup before pollheadClean');
  }
  if (inspection.subscribed) {
    report('clean-on-close', 'close left pollers subscribed; call pollheadClean');
  }
}

function checkHarness<D extends Pollable>(harness: DriverHarness<D>): void {
  checkOptions(CALL, 'harness', harness, ['open', 'conditions', 'close', 'wakes', 'timeout']);
  const { open, conditions = [], close, wakes, timeout = 0 } = harness;
  checkFunction(CALL, 'open', open);
  if (close !== undefined) checkFunction(CALL, 'close', close);
  checkSwitch('wakes', wakes);
  if (!Number.isFinite(timeout) || timeout < 0) {
    throw invalid(CALL, 'timeout', 'milliseconds from 0', timeout);
  }
  if (!Array.isArray(harness.conditions ?? conditions)) {
    throw invalid(CALL, 'conditions', 'an array', conditions);
  }
  for (const [index, condition] of conditions.entries()) {
    const name = `conditions[${index}]`;
    checkOptions(CALL, name, condition, ['events', 'raise', 'clear', 'repeats']);
    const { events, raise, clear, repeats } = condition;
    if (!isBits(events) || events === 0 || events & ~EVERY_CONDITION) {
      throw invalid(CALL, `${name}.events`, 'one or more POLL conditions', events);
    }
    checkFunction(CALL, `${name}.raise`, raise);
    if (clear !== undefined) checkFunction(CALL, `${name}.clear`, clear);
    checkSwitch(`${name}.repeats`, repeats);
  }
}

function checkSwitch(name: string, value: unknown): void {
  if (value !== undefined && typeof value !== 'boolean') {
    throw invalid(CALL, name, 'true or false', value);
  }
}
