import type { ChpollResult, Pollable } from './driver.js';
import { POLLERR, POLLHUP, POLLIN, POLLOUT, POLLRDHUP, READABLE, UNMASKABLE } from './flags.js';
import { Pollhead, pollwakeup } from './pollhead.js';
import { INSPECT, showAs } from './show.js';
import { conditionsOf, type Halves, halvesOf } from './stream-state.js';
import { invalid } from './validate.js';

const INPUT = READABLE | POLLRDHUP;

class StreamDevice implements Pollable {
  readonly #halves: Halves;
  readonly #pollhead = new Pollhead();
  /** Only what the stream does not record itself, since a socket that connects again starts afresh. */
  #heard = 0;
  #holdsInput = false;

  constructor(halves: Halves) {
    this.#halves = halves;
    const { stream } = halves;
    // Ahead of the user's listeners, which may change the state that the event is about.
    stream.prependListener('drain', () => this.#announce(POLLOUT));
    stream.prependListener('end', () => this.#announce(INPUT));
    stream.prependListener('finish', () => this.#announce(0));
    stream.prependListener('connect', () => {
      this.#heard = 0;
      if (this.#holdsInput) this.#readIfEmpty();
      this.#announce(POLLOUT);
    });
    stream.prependListener('error', () => {
      if (!stream.errored) this.#heard |= POLLERR;
      this.#announce(INPUT);
    });
    stream.prependListener('close', () => {
      // Standard output survives its own `destroy`.
      if (!stream.destroyed && !stream._isStdio) this.#heard |= POLLHUP;
      this.#announce(INPUT);
    });
    this.#hearSilentDestroy();
    // Node discards what a child wrote if nobody holds its output when it exits, so start now.
    // A terminal, or a stream that has another reader, may be meant for output only.
    const hasReader = stream._readableState?.flowing || stream.listenerCount('data') > 0;
    if (!hasReader && !stream.isTTY) this.#holdInput();
  }

  chpoll(events: number): ChpollResult {
    if (events & INPUT) this.#holdInput();
    return { revents: this.#conditions() & (events | UNMASKABLE), pollhead: this.#pollhead };
  }

  [INSPECT](): object {
    const conditions = Object.entries({ POLLIN, POLLOUT, POLLERR, POLLHUP, POLLRDHUP })
      .filter(([, bit]) => this.#conditions() & bit)
      .map(([name]) => name);
    return showAs('StreamDevice', { conditions, pollers: this.#pollhead.size });
  }

  /** A 'readable' listener makes the stream fill its buffer and keep it for `read()`. */
  #holdInput(): void {
    const { stream, reads } = this.#halves;
    if (!reads) return;
    if (!this.#holdsInput || stream.listenerCount('readable') === 0) {
      this.#holdsInput = true;
      stream.on('readable', () => {
        // A stream ends and closes only after a read at its end, which no poller has cause to make.
        this.#readIfEmpty();
        this.#announce(INPUT);
      });
    } else if (stream._readableState!.highWaterMark === 0) {
      // Such a stream fetches nothing until it is asked.
      this.#readIfEmpty();
    }
  }

  #readIfEmpty(): void {
    const { stream } = this.#halves;
    if (stream._readableState!.length === 0) stream.read(0);
  }

  /** With `emitClose: false`, and in `readable-stream` 2, no event tells of a plain `destroy()`. */
  #hearSilentDestroy(): void {
    const { stream } = this.#halves;
    const record = stream._readableState ?? stream._writableState;
    if (!record || record.emitClose || typeof stream.destroy !== 'function') return;
    const destroy = stream.destroy.bind(stream);
    const value: typeof destroy = (...args) => {
      const result = destroy(...args);
      this.#announce(INPUT);
      return result;
    };
    Object.defineProperty(stream, 'destroy', { value, writable: true, configurable: true });
  }

  #conditions(): number {
    return conditionsOf(this.#halves, this.#heard);
  }

  /** Signals only what holds, since a port delivers a wakeup unchecked. */
  #announce(changed: number): void {
    pollwakeup(this.#pollhead, this.#conditions() & (changed | UNMASKABLE));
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
 * @throws `EINVAL` for anything but a stream of Node's or of `readable-stream`, since no other
 * shows its state.
 */
export function fromStream(stream: NodeJS.ReadableStream | NodeJS.WritableStream): Pollable {
  let device = devices.get(stream);
  if (device) return device;
  const halves = halvesOf(stream);
  if (!halves) {
    const wanted = 'a Node stream (pipe any other kind through a PassThrough)';
    throw invalid('fromStream', 'stream', wanted, stream);
  }
  devices.set(stream, (device = new StreamDevice(halves)));
  return device;
}
