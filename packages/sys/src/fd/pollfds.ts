import { errnoName, libc } from '../libc.js';
import { systemError } from './errors.js';

/** An array of `struct pollfd { int fd; short events; short revents; }`. */
export class PollFds {
  readonly length: number;
  readonly words: Int32Array;
  readonly #shorts: Int16Array;

  /** @param wanted The events for each descriptor. */
  constructor(wanted: ReadonlyMap<number, number>) {
    this.length = wanted.size;
    this.words = new Int32Array(2 * this.length);
    this.#shorts = new Int16Array(this.words.buffer);
    let index = 0;
    for (const [fd, events] of wanted) {
      this.words[2 * index] = fd;
      this.#shorts[4 * index++ + 2] = events;
    }
  }

  /** The descriptors that are ready now, each with its bits. */
  scan(): [fd: number, revents: number][] {
    let count;
    while ((count = libc('poll')(this.words, this.length, 0)) < 0) {
      const code = errnoName();
      if (code !== 'EINTR') throw systemError('port_get', 'poll', code);
    }
    const ready: [number, number][] = [];
    for (let index = 0; index < this.length && ready.length < count; index++) {
      const revents = this.#shorts[4 * index + 3];
      if (revents !== 0) ready.push([this.words[2 * index], revents]);
    }
    return ready;
  }
}

/** The bits that hold now for one descriptor. */
export function pollOne(fd: number, events: number): number {
  return new PollFds(new Map([[fd, events]])).scan().at(0)?.[1] ?? 0;
}
