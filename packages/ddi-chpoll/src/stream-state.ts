// Reads a stream's state. The public getters do not tell of an end that is not yet consumed, and
// `readable-stream` 2 and 3 lack most of them, so this reads the records behind them too.
import type { Duplex } from 'node:stream';
import { POLLERR, POLLHUP, POLLOUT, POLLRDHUP, READABLE } from './flags.js';
import { isObject } from './validate.js';

/** Either half may be missing. */
export type Stream = Duplex & {
  isTTY?: boolean;
  _isStdio?: boolean;
  _readableState?: {
    length: number;
    ended: boolean;
    highWaterMark: number;
    flowing: boolean | null;
    readable?: boolean;
    emitClose?: boolean;
  };
  _writableState?: {
    needDrain: boolean;
    ending: boolean;
    finished: boolean;
    errorEmitted: boolean;
    emitClose?: boolean;
  };
};

/** The directions of a stream, and the object that knows their state. */
export interface Halves {
  readonly stream: Stream;
  readonly reads: boolean;
  readonly writes: boolean;
}

/** `undefined` unless it is a stream that shows the state of each direction that it has. */
export function halvesOf(candidate: unknown): Halves | undefined {
  if (!isObject(candidate) || typeof candidate.prependListener !== 'function') return undefined;
  // An Http2ServerResponse has no state of its own. The input of its stream is the request's.
  const isFacade = typeof candidate.createPushResponse === 'function' && isObject(candidate.stream);
  const stream = (isFacade ? candidate.stream : candidate) as Stream;
  const { _readableState: input, _writableState: output } = stream;
  const reads = !isFacade && typeof stream.read === 'function' && input?.readable !== false;
  const writes = typeof stream.write === 'function';
  if (reads && typeof input?.length !== 'number') return undefined;
  if (writes && typeof (stream.writableNeedDrain ?? output?.needDrain) !== 'boolean') {
    return undefined;
  }
  return reads || writes ? { stream, reads, writes } : undefined;
}

/**
 * The conditions that hold now.
 * @param heard `POLLERR` and `POLLHUP`, if events have told of them and the state has not.
 */
export function conditionsOf({ stream, reads, writes }: Halves, heard: number): number {
  const { _readableState: input, _writableState: output } = stream;
  const inputEnded = reads && input!.ended;
  const outputEnded = writes && (stream.writableFinished ?? output?.finished);
  let state = heard;
  if (stream.errored || output?.errorEmitted) state |= POLLERR;
  if (reads && input!.length > 0) state |= READABLE;
  if (inputEnded) state |= POLLRDHUP;
  if (stream.destroyed || ((inputEnded || !reads) && (outputEnded || !writes))) state |= POLLHUP;
  if (state & POLLHUP) return state;
  // As on a half-closed socket, the end of input counts as readable.
  if (inputEnded) state |= READABLE;
  const isEnding = stream.writableEnded ?? output?.ending;
  const isFull = stream.writableNeedDrain ?? output?.needDrain;
  return writes && stream.writable && !isEnding && !isFull ? state | POLLOUT : state;
}
