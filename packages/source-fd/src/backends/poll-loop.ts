import { clearImmediate, clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { PortError } from '@ports/core';
import { PollThread } from '@ports/sys/fd/poll-thread';
import type { Ready } from '@ports/sys/fd/pollfds';
import type { Report } from './backend.js';

/** One port's share of the loop. */
export interface PollClient {
  /** The events for each armed descriptor, in the kernel's bits. */
  readonly armed: ReadonlyMap<number, number>;
  readonly report: Report;
  harvest(): void;
  /** Takes what the helper's poll found, which may be out of date. */
  overhear(fd: number, revents: number): void;
}

const RETRY_MS = 250;

/**
 * Gives poll(2) a place in the event loop, for all the ports of one thread. Each turn of the loop
 * harvests; a helper thread only makes the loop turn when it would otherwise sleep on.
 */
export class PollLoop {
  static #current: PollLoop | undefined;

  readonly #clients = new Set<PollClient>();
  readonly #thread = new PollThread(
    (ready) => this.#onWake(ready),
    (error) => this.#onFailure(error),
  );
  #nextTurn: NodeJS.Immediate | undefined;
  #retry: NodeJS.Timeout | undefined;
  #failing = false;

  static join(client: PollClient): PollLoop {
    const loop = (PollLoop.#current ??= new PollLoop());
    loop.#clients.add(client);
    return loop;
  }

  async leave(client: PollClient): Promise<void> {
    this.#clients.delete(client);
    if (this.#clients.size > 0) return this.changed();
    PollLoop.#current = undefined;
    clearImmediate(this.#nextTurn);
    clearTimeout(this.#retry);
    await this.#thread.close();
  }

  /** The set of armed descriptors is no longer the one that the helper was given. */
  changed(): void {
    this.#thread.interrupt();
    this.#awaitTurn().ref();
  }

  /** An unreferenced immediate runs when the loop turns, but does not make it turn. */
  #awaitTurn(): NodeJS.Immediate {
    return (this.#nextTurn ??= setImmediate(() => this.#turn()).unref());
  }

  #turn(): void {
    this.#nextTurn = undefined;
    const clients = [...this.#clients].filter(({ armed }) => armed.size > 0);
    for (const client of clients) {
      try {
        client.harvest();
      } catch (error) {
        client.report(error);
      }
    }
    if (clients.length === 0 || this.#clients.size === 0) return;
    this.#awaitTurn();
    if (!this.#thread.idle || this.#retry) return;

    const wanted = new Map<number, number>();
    for (const { armed } of this.#clients) {
      for (const [fd, events] of armed) wanted.set(fd, events | (wanted.get(fd) ?? 0));
    }
    if (wanted.size > 0) this.#thread.watch(wanted);
  }

  #onWake(ready: Ready[]): void {
    this.#failing = false;
    for (const [fd, revents] of ready) {
      for (const client of this.#clients) client.overhear(fd, revents);
    }
    this.#awaitTurn();
  }

  /** Without the helper events come late, when the retry turns the loop, but none is lost. */
  #onFailure(cause: unknown): void {
    this.#retry = setTimeout(() => {
      this.#retry = undefined;
      this.changed();
    }, RETRY_MS).unref();
    if (this.#failing) return;
    this.#failing = true;
    const code = /\bE[MN]FILE\b/.exec(String(cause))?.[0] ?? 'EIO';
    const message = `the thread that waits in poll(2) failed (${String(cause)}); events come late until it can start`;
    const error = new PortError(code, 'port_get', message, { cause });
    for (const client of this.#clients) client.report(error);
  }
}
