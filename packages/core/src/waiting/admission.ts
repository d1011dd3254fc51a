import { type Abortable, unwatchSignal, watchSignal } from '../event-loop/abort.js';
import { closedError } from '../contract/errors.js';
import type { KeepAlive } from '../event-loop/keep-alive.js';
import { List, type ListNode } from '../queue/list.js';
import { paced } from '../event-loop/pacer.js';
import type { PortPeers } from '../contract/port-memory.js';

interface Applicant extends ListNode<Applicant>, Abortable {
  /** Takes the room and settles, or returns `false`. */
  attempt(): boolean;
}

/** The line of requests that wait for room: first come, first served. */
export class Admission {
  private readonly line = new List<Applicant>();
  private admitting = false;

  constructor(
    private readonly peers: PortPeers | undefined,
    private readonly keepAlive: KeepAlive,
  ) {}

  get isEmpty(): boolean {
    return this.line.size === 0;
  }

  /** Whether a new request may try for room, which it may not while older ones wait. */
  isClear(): boolean {
    if (this.line.size > 0) this.admit();
    return this.line.size === 0;
  }

  /** Resolves with the first result of `attempt` that is not `undefined`. */
  join<Result>(
    attempt: () => Result | undefined,
    signal: AbortSignal | undefined,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.line.remove(applicant);
        if (signal) unwatchSignal(signal, applicant);
        if (this.line.size === 0) this.setWaiting(false);
      };
      const applicant: Applicant = {
        previous: undefined,
        next: undefined,
        attempt: () => {
          try {
            // Another listener of the signal may have made room before ours has run.
            if (signal?.aborted) throw signal.reason;
            const result = attempt();
            if (result === undefined) return false;
            resolve(paced(result));
          } catch (error) {
            reject(error);
          }
          leave();
          return true;
        },
        abort: (reason) => {
          reject(reason);
          leave();
          // A smaller message may fit where this one did not.
          this.admit();
        },
      };
      this.line.push(applicant);
      if (signal) watchSignal(signal, applicant);
      if (this.line.size === 1) this.setWaiting(true);
    });
  }

  admit(): void {
    if (this.admitting) return;
    this.admitting = true;
    while (this.line.first?.attempt());
    this.admitting = false;
  }

  close(): void {
    this.admitting = true;
    while (this.line.first) this.line.first.abort(closedError('port_dispatch'));
  }

  /** Only on a shared port can room appear without this thread doing anything. */
  private setWaiting(waiting: boolean): void {
    if (!this.peers) return;
    this.peers.waitForRoom(waiting);
    if (waiting) this.keepAlive.hold();
    else this.keepAlive.release();
  }
}
