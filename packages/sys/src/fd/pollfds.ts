import { errnoName, libc } from '../libc.js';
import { systemError } from './errors.js';

export type Ready = [fd: number, revents: number];

/**
 * An array of `struct pollfd { int fd; short events; short revents; }`.
 * @param wanted The events for each descriptor.
 */
export function toPollFds(wanted: ReadonlyMap<number, number>): Int32Array {
  const words = new Int32Array(2 * wanted.size);
  const shorts = new Int16Array(words.buffer);
  let index = 0;
  for (const [fd, events] of wanted) {
    words[2 * index] = fd;
    shorts[4 * index++ + 2] = events;
  }
  return words;
}

/** The descriptors that poll(2) has marked. */
export function readyAmong(pollFds: Int32Array): Ready[] {
  const shorts = new Int16Array(pollFds.buffer);
  const ready: Ready[] = [];
  for (let at = 0; at < pollFds.length; at += 2) {
    if (shorts[2 * at + 3] !== 0) ready.push([pollFds[at], shorts[2 * at + 3]]);
  }
  return ready;
}

/** The descriptors that are ready now. */
export function scan(pollFds: Int32Array): Ready[] {
  let count;
  while ((count = libc('poll')(pollFds, pollFds.length / 2, 0)) < 0) {
    const code = errnoName();
    if (code !== 'EINTR') throw systemError('port_get', 'poll', code);
  }
  return count > 0 ? readyAmong(pollFds) : [];
}

/** The bits that hold now for one descriptor. */
export function pollOne(fd: number, events: number): number {
  return scan(toPollFds(new Map([[fd, events]]))).at(0)?.[1] ?? 0;
}
