import type { Duplex } from 'node:stream';
import type { ChpollResult, Pollable } from './driver.js';
import { POLLERR, POLLHUP, POLLOUT, POLLRDHUP, READABLE, UNMASKABLE } from './flags.js';
import { Pollhead, pollwakeup } from './pollhead.js';
import { invalid, isObject } from './validate.js';

/** Either half may be missing. Only `_readableState` tells of an end that is not yet consumed. */
type Stream = Duplex & {
  isTTY?: boolean;
  _readableState?: { ended?: boolean; readable?: boolean };
};

const INPUT = READABLE | POLLRDHUP;

class StreamDevice implements Pollable {
  readonly #stream: Stream;
  readonly #pollhead = new Pollhead();
  readonly #reads: boolean;
  readonly #writes: boolean;
  #holdsInput = false;
  #failed = false;
  #closed = false;

  constructor(stream: Stream) {
    this.#stream = stream;
    this.#reads = typeof stream.read === 'function' && stream._readableState?.readable !== false;
    this.#writes = typeof stream.write === 'function';
    stream.on('drain', () => this.#announce(POLLOUT));
    stream.on('end', () => this.#announce(INPUT));
    stream.on('finish', () => this.#announce(0));
    stream.on('error', () => {
      this.#failed = true;
      this.#announce(INPUT);
    });
    stream.on('close', () => {
      this.#closed = true;
      this.#announce(INPUT);
    });
    // Node discards what a child wrote if nobody holds its output when it exits, so start now.
    // A terminal or a flowing stream may be meant for output only, and has another reader.
    if (!stream.readableFlowing && !stream.isTTY) this.#holdInput();
  }

  chpoll(events: number): ChpollResult {
    if (events & INPUT) this.#holdInput();
    return { revents: this.#state() & (events | UNMASKABLE), pollhead: this.#pollhead };
  }

  /** A 'readable' listener makes the stream fill its buffer and keep it for `read()`. */
  #holdInput(): void {
    if (this.#holdsInput || !this.#reads) return;
    this.#holdsInput = true;
    this.#stream.on('readable', () => {
      // A stream ends and closes only after a read at its end, which no poller has cause to make.
      if (this.#stream.readableLength === 0) this.#stream.read(0);
      this.#announce(INPUT);
    });
  }

  #state(): number {
    const stream = this.#stream;
    const inputEnded = this.#reads && (stream._readableState?.ended ?? stream.readableEnded);
    const bothEnded = (inputEnded || !this.#reads) && (stream.writableFinished || !this.#writes);
    let state = 0;
    if (this.#failed || stream.errored) state |= POLLERR;
    if (this.#reads && stream.readableLength > 0) state |= READABLE;
    if (inputEnded) state |= POLLRDHUP;
    if (this.#closed || stream.destroyed || bothEnded) return state | POLLHUP;
    // As on a half-closed socket, the end of input counts as readable.
    if (inputEnded) state |= READABLE;
    if (stream.writable && !stream.writableEnded && !stream.writableNeedDrain) state |= POLLOUT;
    return state;
  }

  /** Signals only what holds, since a port delivers a wakeup unchecked. */
  #announce(changed: number): void {
    pollwakeup(this.#pollhead, this.#state() & (changed | UNMASKABLE));
  }
}

const devices = new WeakMap<object, Pollable>();

/**
 * The device for a Node stream; the same one on every call. It is readable while `stream.read()`
 * has data, and writable while `stream.write()` is not waiting for 'drain'. It gives `POLLRDHUP`
 * at the end of input, `POLLHUP` once both directions are over, and `POLLERR` after an error.
 *
 * Take input with `read()`: the stream no longer flows to 'data' listeners by itself. Its errors
 * no longer end the process; find them in `stream.errored`.
 *
 * @throws `EINVAL` for anything but a Node stream.
 */
export function fromStream(stream: NodeJS.ReadableStream | NodeJS.WritableStream): Pollable {
  const has = (method: string): boolean =>
    isObject(stream) && typeof Reflect.get(stream, method) === 'function';
  if (!has('on') || !(has('write') || (has('read') && has('pipe')))) {
    throw invalid('fromStream', 'stream', 'a Node stream', stream);
  }
  let device = devices.get(stream);
  if (!device) devices.set(stream, (device = new StreamDevice(stream as Stream)));
  return device;
}
