// Reads the values of options.
import { InvalidArgumentError } from 'commander';

const INT32_MAX = 2 ** 31 - 1;

const UNITS: readonly [RegExp, number][] = [
  [/^(ms|msecs?|millis|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
];
const TERM = /(\d+(?:\.\d*)?|\.\d+)\s*([a-z]+)\s*/gy;

/** Milliseconds, from the likes of `500ms`, `1.5s`, `2 min` and `1h30m`. */
export function parseDuration(text: string): number {
  const typed = text.trim().toLowerCase();
  if (/^\d*\.?\d+$/.test(typed)) {
    throw new InvalidArgumentError(`Give a unit, as in ${typed}s or ${typed}ms.`);
  }
  let total = 0;
  let read = 0;
  for (const [term, amount, unit] of typed.matchAll(TERM)) {
    total += Number(amount) * (UNITS.find(([names]) => names.test(unit))?.[1] ?? NaN);
    read += term.length;
  }
  if (read === 0 || read < typed.length || Number.isNaN(total)) {
    throw new InvalidArgumentError('Give a duration, such as 500ms, 1.5s or 2min.');
  }
  if (total > Number.MAX_SAFE_INTEGER) throw new InvalidArgumentError('That is too long.');
  return total;
}

export function parsePeriod(text: string): number {
  const period = parseDuration(text);
  if (period === 0) throw new InvalidArgumentError('Give a period above zero, such as 1s.');
  return period;
}

function integerParser(min: number, max: number, expected: string): (text: string) => number {
  return (text) => {
    const value = /^\s*([+-]?\d+|0x[\da-f]+)\s*$/i.test(text) ? Number(text) : NaN;
    if (value >= min && value <= max) return value;
    throw new InvalidArgumentError(`Give ${expected}.`);
  };
}

export const parseCount = integerParser(1, Number.MAX_SAFE_INTEGER, 'a whole number, 1 or more');
export const parseDescriptor = integerParser(0, INT32_MAX, "a descriptor's number, such as 0");
export const parsePid = integerParser(1, INT32_MAX, "a process's number");
export const parseEvents = integerParser(-INT32_MAX - 1, INT32_MAX, 'a signed 32-bit integer');

export function parseAlertEvents(text: string): number {
  const events = parseEvents(text);
  if (events === 0) throw new InvalidArgumentError('0 would clear the alert; give another number.');
  return events;
}

export function parseName(text: string): string {
  if (text === '') throw new InvalidArgumentError('It cannot be empty.');
  return text;
}

/** Collects each use of an option, or each of several arguments. */
export function each<Value>(
  parse: (text: string) => Value,
): (text: string, earlier?: Value[]) => Value[] {
  return (text, earlier = []) => {
    earlier.push(parse(text));
    return earlier;
  };
}
