// Promises that resolve at once never leave the microtask queue, so a busy consumer would starve
// timers and I/O. Once a turn of the event loop has lasted too long, results wait for the next.
import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers';

const LONGEST_TURN = 5;
/** Reading the clock costs as much as a fetch, so it is read ever more rarely, up to this. */
const LONGEST_STRIDE = 32;

let results = 0;
let nextCheck = 0;
let turnStart = 0;
let gate: Promise<void> | undefined;
let openGate: (() => void) | undefined;

function endTurn(): void {
  openGate?.();
  gate = openGate = undefined;
  results = nextCheck = 0;
}

function checkClock(): void {
  nextCheck = results + Math.min(results, LONGEST_STRIDE);
  if (results === 1) {
    turnStart = performance.now();
    setImmediate(endTurn);
  } else if (performance.now() - turnStart > LONGEST_TURN) {
    gate ??= new Promise((resolve) => (openGate = resolve));
  }
}

/** The result itself, or a promise of it if the event loop is owed a turn first. */
export function paced<Result>(result: Result): Result | Promise<Result> {
  if (++results >= nextCheck) checkClock();
  return gate ? afterGate(gate, result) : result;
}

/** `Promise.resolve(paced(event))`, for the hottest path. */
export function resolvePaced<Event extends { events: number }>(event: Event): Promise<Event> {
  if (++results >= nextCheck) checkClock();
  // Reading a field shows V8 the event's shape, which spares it the search for a `then`.
  return gate === undefined && event.events !== undefined
    ? Promise.resolve(event)
    : afterGate(gate!, event);
}

function afterGate<Result>(opened: Promise<void>, result: Result): Promise<Result> {
  return opened.then(() => result);
}
