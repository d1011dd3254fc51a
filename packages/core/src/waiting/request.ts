import {
  checkDuration,
  checkInteger,
  checkOptions,
  checkSignal,
  invalidArgument,
} from '../contract/checks.js';
import type { SourceEvent } from '../contract/event.js';
import type { BatchOptions, GetnOptions, GetOptions } from '../contract/port.js';

/** A fetch's options, checked and with their defaults filled in. */
export interface FetchRequest {
  readonly syscall: string;
  readonly min: number;
  /** Never above the port's capacity. */
  readonly max: number;
  readonly timeout: number;
  readonly linger: number;
  readonly signal: AbortSignal | undefined;
}

const GET_KEYS = ['timeout', 'signal'] as const;
const BATCH_KEYS = ['min', 'max', 'linger', 'signal'] as const;
const GETN_KEYS = [...BATCH_KEYS, 'timeout'] as const;

export const ONE_EVENT = toRequest('port_get', { max: 1 }, 1, 1);

export function getRequest(options: GetOptions | undefined): FetchRequest {
  if (options === undefined) return ONE_EVENT;
  return toRequest('port_get', checkOptions('port_get', options, GET_KEYS), 1, 1);
}

export function getnRequest(options: GetnOptions | undefined, maxEvents: number): FetchRequest {
  return toRequest('port_getn', checkOptions('port_getn', options, GETN_KEYS), 0, maxEvents);
}

export function batchRequest(options: BatchOptions | undefined, maxEvents: number): FetchRequest {
  // A count of 0 would yield empty batches without end.
  return toRequest('port_getn', checkOptions('port_getn', options, BATCH_KEYS), 1, maxEvents);
}

/** What the caller is given: for `get` the event, and for `getn` the batch. */
export function resultOf(request: FetchRequest, events: SourceEvent[]): unknown {
  return request.syscall === 'port_get' ? events[0] : events;
}

function toRequest(
  syscall: string,
  { min = 1, max = Infinity, timeout = Infinity, linger = 0, signal }: GetnOptions,
  leastCount: number,
  capacity: number,
): FetchRequest {
  checkInteger(syscall, 'min', min, leastCount);
  if (max !== Infinity) checkInteger(syscall, 'max', max, leastCount);
  if (min > max && max > 0) throw invalidArgument(syscall, 'min', `at most max (${max})`, min);
  if (min > capacity) {
    throw invalidArgument(syscall, 'min', `at most the port's maxEvents (${capacity})`, min);
  }
  checkDuration(syscall, 'timeout', timeout);
  checkDuration(syscall, 'linger', linger);
  checkSignal(syscall, signal);
  return { syscall, min, max: max < capacity ? max : capacity, timeout, linger, signal };
}
