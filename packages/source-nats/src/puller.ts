import { setTimeout as sleep } from 'node:timers/promises';
import type { PortError } from '@ports/core';
import { Backoff } from './backoff.js';
import type { Consumer } from './consumer.js';
import { brokerFailed, lastingError } from './errors.js';
import type { Holdings } from './holdings.js';
import { PULLS_PER_SHARE } from './limits.js';
import { Message, type RawMessage, tell } from './message.js';
import { HEARTBEAT, type Pull, type PullEnd, type PullListener } from './pull.js';
import { Window } from './window.js';

/** A pull is in doubt after this many ticks of the heartbeat without a word. */
const LONGEST_SILENCE = 3;

/** Keeps a feed's vacant slots asked for, through every failure that can pass. */
export class Puller implements PullListener {
  private readonly pulls = new Set<Pull>();
  private readonly window: Window;
  private readonly backoff: Backoff;
  private readonly stopping = new AbortController();
  private readonly watchdog = setInterval(() => this.checkHeartbeats(), HEARTBEAT).unref();
  /** What arrived after {@link stop}. */
  private readonly late: Message[] = [];
  private hasReceived = false;
  private refillIsDue = false;
  /** It waits for room in the port, or before it tries the broker again. */
  private waiting = false;

  constructor(
    private readonly consumer: Consumer,
    private readonly holdings: Holdings,
    private readonly owner: { fail(error: PortError): void; close(): Promise<void> },
  ) {
    this.window = new Window(consumer.link);
    this.backoff = new Backoff(consumer.options.retryFor);
  }

  /** Messages that are asked for and have not come. */
  get asked(): number {
    let sum = 0;
    for (const pull of this.pulls) sum += pull.left;
    return sum;
  }

  private get stopped(): boolean {
    return this.stopping.signal.aborted;
  }

  /** After the running code, so that a whole batch's slots make one pull. */
  refillSoon(): void {
    if (this.refillIsDue) return;
    this.refillIsDue = true;
    queueMicrotask(() => {
      this.refillIsDue = false;
      this.refill();
    });
  }

  refill(): void {
    const { holdings, pulls, window, consumer } = this;
    if (this.stopped || this.waiting || !consumer.link.up) return;
    if (pulls.size >= consumer.limits.pulls) return;
    holdings.topUp();
    if (holdings.vacant + holdings.queued === 0) return void this.awaitRoom();
    const spare = Math.min(holdings.vacant, window.messages) - this.asked;
    const worthwhile = Math.min(holdings.share, window.messages) / PULLS_PER_SHARE;
    if (spare <= 0 || (pulls.size > 0 && spare < worthwhile)) return;
    const batch = Math.min(spare, window.batch(consumer.limits));
    try {
      pulls.add(consumer.pull(batch, window.guard(batch, consumer.limits), this));
    } catch (error) {
      void this.recover(error);
    }
  }

  /** The broker has forgotten every pull. */
  restart(): void {
    this.abandonPulls();
    this.window.reset();
    this.backoff.reset();
    this.refillSoon();
  }

  /** Asks for no more. Resolves, once no pull is left, with the messages that still came. */
  async stop(): Promise<Message[]> {
    this.stopping.abort();
    clearInterval(this.watchdog);
    this.holdings.trim(0);
    const drained = Array.from(this.pulls, (pull) => pull.drain('done'));
    await this.consumer.link.attempt(() => Promise.all(drained));
    this.abandonPulls();
    return this.late;
  }

  received(raw: RawMessage): void {
    const message = new Message(raw, this.consumer.origin);
    if (this.stopped) return void this.late.push(message);
    // A connection that may not acknowledge is found out now, not when messages have piled up.
    if (!this.hasReceived) tell([message], 'working');
    this.hasReceived = true;
    this.backoff.reset();
    this.window.received(message.size, this.consumer.limits);
    this.holdings.queue(message);
  }

  ended(pull: Pull, end: PullEnd): void {
    this.pulls.delete(pull);
    if (pull.heard || end === 'done') this.backoff.reset();
    // Slots that stayed vacant are given up, as other sources may need more of the port by now.
    if (pull.left > 0) this.holdings.trim(this.asked);
    if (end === 'oversize') this.window.reset();
    if (end === 'busy') void this.pause(this.backoff.busy());
    else if (end instanceof Error) void this.recover(end);
    else this.refillSoon();
  }

  private abandonPulls(): void {
    for (const pull of this.pulls) pull.abandon();
    this.pulls.clear();
    this.holdings.trim(0);
  }

  /** Silence may be a lost pull, or a heartbeat behind a backlog. Draining is right for both. */
  private checkHeartbeats(): void {
    const { consumer } = this;
    for (const pull of this.pulls) {
      if (++pull.silence % LONGEST_SILENCE !== 0) continue;
      if (consumer.limits.paced) void this.checkLeader();
      else void pull.drain(new Error('heartbeats missed'));
    }
  }

  /** A paced consumer is silent while it keeps a message for us, so only a new leader is news. */
  private async checkLeader(): Promise<void> {
    const { leader } = this.consumer.limits;
    if ((await this.lookUp()) && this.consumer.limits.leader !== leader) this.restart();
  }

  /** One slot is claimed in turn with other senders, so that a busy port cannot starve the feed. */
  private async awaitRoom(): Promise<void> {
    this.waiting = true;
    try {
      await this.holdings.reserveOne(this.stopping.signal);
    } catch {
      if (!this.stopped) await this.owner.close();
    }
    this.waiting = false;
    if (this.stopped) this.holdings.trim(0);
    this.refill();
  }

  /** A pull fails alike for a deleted consumer and a new leader, so the broker is asked which. */
  private async recover(error: unknown): Promise<void> {
    if (this.stopped || this.waiting) return;
    const { options, link } = this.consumer;
    const lasting = lastingError(options, error);
    if (lasting) return this.owner.fail(lasting);
    this.waiting = true;
    this.holdings.trim(this.asked);
    await this.lookUp();
    this.waiting = false;
    const delay = link.up ? this.backoff.next() : 0;
    if (delay === undefined) this.owner.fail(brokerFailed(options, error));
    else await this.pause(delay);
  }

  private async pause(delay: number): Promise<void> {
    if (this.stopped || this.waiting) return;
    this.waiting = true;
    this.holdings.trim(this.asked);
    await sleep(delay, undefined, { ref: false });
    this.waiting = false;
    this.refill();
  }

  /** Returns whether the broker answered. Ends the feed if trying again cannot help. */
  private async lookUp(): Promise<boolean> {
    try {
      await this.consumer.lookUp();
      return true;
    } catch (error) {
      const lasting = lastingError(this.consumer.options, error);
      if (lasting) this.owner.fail(lasting);
      return false;
    }
  }
}
