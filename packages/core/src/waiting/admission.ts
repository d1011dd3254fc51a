import type { Bound } from '../contract/errors.js';
import type { PortMemory } from '../contract/port-memory.js';
import { type Abortable, unwatchSignal, watchSignal } from '../event-loop/abort.js';
import { paced } from '../event-loop/pacer.js';
import type { Concerns } from '../queue/concerns.js';
import { List, type ListNode } from '../queue/list.js';

interface Applicant extends ListNode<Applicant>, Abortable {
  readonly ticket: number;
  /** Takes the room and settles, or returns `false`. */
  attempt(): boolean;
}

/** One source's waiting requests. */
interface Line {
  readonly source: string;
  readonly applicants: List<Applicant>;
  /** What stopped its first request, if not `maxEvents`. Such a line holds up no other. */
  ownBound: Bound | undefined;
  /** The last round of admission in which it was stopped. */
  stoppedIn: number;
}

/** The requests that wait for room: first come, first served, among those that could be served. */
export class Admission {
  size = 0;
  private readonly lines: Line[] = [];
  private tickets = 0;
  private rounds = 0;
  private admitting = false;

  /** @param onWaiting Hears when the first request starts to wait, and when the last has left. */
  constructor(
    private readonly memory: PortMemory,
    private readonly concerns: Concerns,
    private readonly onWaiting: (waiting: boolean) => void,
  ) {}

  /** Whether a new request may try for room, which it may not while older ones wait for the same. */
  isClear(source: string): boolean {
    if (this.size === 0) return true;
    this.admit();
    return !this.lineAheadOf(source);
  }

  /** What has just kept a request of the source out, if not `maxEvents`. */
  boundFor(source: string): Bound | undefined {
    const ahead = this.lineAheadOf(source);
    return ahead ? ahead.ownBound : this.memory.boundReached;
  }

  /** Resolves with the first result of `attempt` that is not `undefined`. Follows a refusal. */
  join<Result>(
    source: string,
    attempt: () => Result | undefined,
    signal: AbortSignal | undefined,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      const line = this.lineOf(source);
      const leave = (): void => {
        line.applicants.remove(applicant);
        if (line.applicants.size === 0) this.lines.splice(this.lines.indexOf(line), 1);
        if (signal) unwatchSignal(signal, applicant);
        if (--this.size === 0) this.onWaiting(false);
      };
      const applicant: Applicant = {
        previous: undefined,
        next: undefined,
        ticket: this.tickets++,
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
      line.applicants.push(applicant);
      if (signal) watchSignal(signal, applicant);
      if (this.size++ === 0) this.onWaiting(true);
    });
  }

  admit(): void {
    if (this.admitting || this.size === 0) return;
    this.admitting = true;
    const round = ++this.rounds;
    for (let line; (line = this.oldestLine(round));) {
      if (line.applicants.first!.attempt()) continue;
      line.stoppedIn = round;
      line.ownBound = this.memory.boundReached;
      if (!line.ownBound) break;
    }
    this.admitting = false;
  }

  /** Fails every request, and admits none again. */
  close(reason: () => Error): void {
    this.admitting = true;
    for (let line; (line = this.oldestLine(-1));) line.applicants.first!.abort(reason());
  }

  private lineAheadOf(source: string): Line | undefined {
    return this.lines.find((line) => line.source === source || !line.ownBound);
  }

  private lineOf(source: string): Line {
    let line = this.lines.find((other) => other.source === source);
    if (!line) {
      line = {
        source,
        applicants: new List(this.concerns),
        ownBound: this.boundFor(source),
        stoppedIn: 0,
      };
      this.lines.push(line);
    }
    return line;
  }

  private oldestLine(round: number): Line | undefined {
    let oldest: Line | undefined;
    for (const line of this.lines) {
      if (line.stoppedIn === round) continue;
      if (!oldest || line.applicants.first!.ticket < oldest.applicants.first!.ticket) oldest = line;
    }
    return oldest;
  }
}
