import { inspect, styleText } from 'node:util';
import { escapeJson, escapeText } from '../escape.js';
import type { Report } from './report.js';

/** Turns the reports of one fetch into lines. `batch` numbers the fetch, if that is to be shown. */
export type Format = (reports: readonly Report[], time: Date, batch?: number) => string;

type Style = Parameters<typeof styleText>[0];

const CHANGE_STYLES = { created: 'green', changed: 'yellow', removed: 'red' } as const;

function oneLine(value: unknown, depth: number): string {
  const whole = { maxArrayLength: null, maxStringLength: null };
  return inspect(value, { ...whole, depth, breakLength: Infinity, compact: true });
}

/** Keeps what `JSON.stringify` would refuse, or would turn into `{}` or `null`. */
function replacer(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (original instanceof Uint8Array) {
    return { base64: Buffer.from(original).toString('base64') };
  }
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) {
    return String(value);
  }
  if (value instanceof Map || value instanceof Set) return [...value];
  if (value instanceof Error) return { ...value, name: value.name, message: value.message };
  return value instanceof RegExp || value instanceof ArrayBuffer ? oneLine(value, 0) : value;
}

function toJson(value: unknown): string {
  try {
    const isSimple = typeof value === 'string' || Number.isFinite(value);
    return JSON.stringify(value, isSimple ? undefined : replacer) ?? 'null';
  } catch {
    // It refers to itself.
    return JSON.stringify(oneLine(value, 2));
  }
}

export const formatJson: Format = (reports, date, batch) => {
  const time = date.toISOString();
  const lines = reports.map(({ source, object, user, ...rest }) => {
    const fields = [
      JSON.stringify({ time, batch, source }).slice(1, -1),
      `"object":${toJson(object)}`,
      JSON.stringify(rest).slice(1, -1),
    ];
    if (user !== undefined) fields.push(`"user":${toJson(user)}`);
    return `{${escapeJson(fields.join())}}\n`;
  });
  return lines.join('');
};

function paint(style: Style, text: string): string {
  return process.stdout.isTTY && process.stdout.hasColors() ? styleText(style, text) : text;
}

function show(value: unknown): string {
  return escapeText(typeof value === 'string' ? value : oneLine(value, 4));
}

function describe({ source, object, events, flags, change, bytes, eof, user }: Report): string[] {
  const bits = paint('dim', flags.join('|') || `events=${events}`);
  if (change) return [paint(CHANGE_STYLES[change], change), show(object), bits];
  if (bytes !== undefined) return [show(object), eof ? 'hang-up' : `read ${bytes} bytes`, bits];
  if (source === 'timer' && typeof object === 'string') {
    return [show(object), events === 1 ? 'expired' : `expired ${events} times`];
  }
  return [...[object, user].filter((value) => value !== undefined).map(show), bits];
}

export const formatText: Format = (reports, date, batch) => {
  const time = `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, '0')}`;
  const stamp = paint('dim', batch === undefined ? time : `${time} #${batch}`);
  const lines = reports.map((report) => {
    const source = paint(report.source === 'alert' ? 'red' : 'cyan', show(report.source).padEnd(5));
    return `${[stamp, source, ...describe(report)].join('  ')}\n`;
  });
  return lines.join('');
};
