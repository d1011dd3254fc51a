import { PortError } from '@ports/core';
import { now } from '../contract/clock.js';
import { reviveFailure } from '../contract/failure.js';
import { WORKER_WORDS } from '../port/annex.js';
import type { Report } from './orders.js';
import type { Runtime } from './runtimes.js';

interface Member {
  kill(): void;
  ready: boolean;
  /** Why it could not start, if it has said so. */
  failure?: { error: unknown };
}

/** Milliseconds that a handler has to heed its signal, and a worker to leave when asked. */
const GRACE = 250;
const PATROL_INTERVAL = 50;
/** A worker may be killed while it starts, so one silent death there is no proof of a bad module. */
const STARTS_PER_WORKER = 5;
/** While some workers serve, those that could not start are tried again this often at most. */
const RETRY_INTERVAL = 1000;

function diedStarting(module: string): PortError {
  const message = `workers keep dying while they load ${module}; run it alone to see why`;
  return new PortError('EOWNERDEAD', 'job_pool', message);
}

/** A pool's workers. */
export class Crew {
  /** By the word that each has in the annex. */
  private readonly members = new Map<number, Member>();
  private silentDeaths = 0;
  private retryAt = 0;
  private patrol: NodeJS.Timeout | undefined = undefined;
  private dismissed: (() => void) | undefined = undefined;

  /** @param giveUp Is told when no worker is left, because none can start. */
  constructor(
    private readonly runtime: Runtime,
    private readonly words: Int32Array,
    readonly module: string,
    readonly size: number,
    private readonly giveUp: (error: unknown) => void,
  ) {}

  get count(): number {
    return this.members.size;
  }

  /** Starts the workers that are missing. */
  fill(): void {
    if (this.count === this.size || (this.count > 0 && now() < this.retryAt)) return;
    for (let word = WORKER_WORDS; word < WORKER_WORDS + this.size; word++) {
      if (!this.members.has(word)) this.start(word);
    }
  }

  /** From now on, ends workers that stay in a job past its time-out. */
  watchDeadlines(): void {
    this.patrol ??= setInterval(() => {
      for (const [word, member] of this.members) {
        const deadline = Atomics.load(this.words, word);
        if (deadline !== 0 && ((now() - deadline) | 0) > GRACE) member.kill();
      }
    }, PATROL_INTERVAL).unref();
  }

  /** Resolves when all have left, which they do once the queue has ended. */
  async dismiss(): Promise<void> {
    clearInterval(this.patrol);
    for (const member of this.members.values()) if (!member.ready) member.kill();
    // This timer also keeps the process alive, as the workers do not.
    const force = setInterval(() => this.kill(), GRACE * 4);
    await new Promise<void>((resolve) => {
      this.dismissed = resolve;
      if (this.count === 0) resolve();
    });
    clearInterval(force);
  }

  kill(): void {
    for (const member of this.members.values()) member.kill();
  }

  private start(word: number): void {
    const { runtime, module } = this;
    const member: Member = { ready: false, kill: () => {} };
    const fail = (error: unknown): void => {
      member.failure ??= { error };
      member.kill();
    };
    this.members.set(word, member);
    Atomics.store(this.words, word, 0);
    const orders = { module, queue: runtime.queue.share(), word, directory: runtime.directory };
    try {
      member.kill = runtime.start(orders, {
        message: (message) => {
          const report = (message as Partial<Report> | undefined)?.portsPool;
          if (report === 'ready') [member.ready, this.silentDeaths] = [true, 0];
          else if (report) fail(reviveFailure(report));
        },
        // A process prints what ends it; a thread leaves that to its owner.
        error: (error) => (member.ready ? console.error(error) : fail(error)),
        exit: () => this.left(word, member),
      });
    } catch (error) {
      fail(error);
      setImmediate(() => this.left(word, member));
    }
  }

  private left(word: number, member: Member): void {
    this.members.delete(word);
    if (this.dismissed) return this.count === 0 ? this.dismissed() : undefined;
    // This finds the dead at once, and so frees the job that it held.
    this.runtime.queue.stats();
    const mayBeChance = !member.failure && ++this.silentDeaths < STARTS_PER_WORKER * this.size;
    if (member.ready) this.silentDeaths = 0;
    if (member.ready || mayBeChance) return this.start(word);
    this.retryAt = now() + RETRY_INTERVAL;
    if (this.count > 0) return;
    this.giveUp(member.failure ? member.failure.error : diedStarting(this.module));
  }
}
