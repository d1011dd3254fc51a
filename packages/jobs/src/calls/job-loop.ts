import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { PortError } from '@ports/core';
import { codeOf, describeFailure } from '../contract/failure.js';
import type { Delivery, Intake, Transport } from '../contract/transport.js';
import { Company, deathsOf, diedAlone, killedItsServers, toMark } from './blame.js';
import { Context, type JobContext } from './context.js';

export interface ServerSettings {
  handler: (job: never, context: JobContext) => unknown;
  concurrency: number;
  maxDeliveries: number;
  onError: (error: unknown, job: never) => void;
}

/** Milliseconds of jobs after which timers and I/O get their turn. */
const LONGEST_TURN = 5;
/** How long a server leaves the queue to others, after a job that it could not start or answer. */
const STAND_ASIDE = 50;

const companies = new WeakMap<Transport, Company>();

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as Partial<PromiseLike<unknown>> | undefined)?.then === 'function';

function unsendable(failed: boolean, cause: unknown): PortError {
  const reason = (cause as Error).message.replace(/^E[A-Z]+: \w+: /, '');
  const message = `the job's ${failed ? 'error' : 'result'} could not be sent: ${reason}`;
  return new PortError(String(codeOf(cause) ?? 'EINVAL'), 'job_serve', message);
}

/** Takes jobs one at a time, and only when it can start them. */
export class JobLoop {
  /** Handlers that have not returned. */
  running = 0;
  /** Resolves when it has stopped, for whatever reason, and its jobs have answered. */
  readonly finished: Promise<void>;
  private readonly intake: Intake;
  private readonly company: Company;
  /** Answers and acknowledgements that are under way. They take no part of the concurrency. */
  private answering = 0;
  private wake: (() => void) | undefined = undefined;
  private nextTurn: NodeJS.Immediate | undefined = undefined;
  private turnStart = 0;

  constructor(
    transport: Transport,
    readonly settings: ServerSettings,
  ) {
    this.intake = transport.intake((error) => this.report(error, undefined));
    this.company = companies.get(transport) ?? new Company();
    companies.set(transport, this.company);
    // No handler runs before `serve` has returned.
    this.finished = Promise.resolve().then(() => this.loop());
  }

  get closed(): boolean {
    return this.intake.ended;
  }

  stop(): void {
    this.intake.end();
  }

  private async loop(): Promise<void> {
    const { intake, settings } = this;
    while (!this.closed) {
      const delivery = intake.poll() ?? (await intake.wait());
      const admitting = delivery && this.admit(delivery);
      if (admitting) await admitting;
      // A job that is about to block the thread must do so before the next one is taken.
      if (this.running > 0) await this.change(true);
      while (this.running >= settings.concurrency) await this.change(false);
      if (performance.now() - this.turnStart > LONGEST_TURN) await this.change(true);
    }
    while (this.running + this.answering > 0) await this.change(false);
    intake.close();
  }

  /** Resolves when a job is done; with `orTurn` also when the event loop has turned. */
  private change(orTurn: boolean): Promise<void> {
    if (orTurn) this.nextTurn ??= setImmediate(this.turned);
    return new Promise((resolve) => (this.wake = resolve));
  }

  private readonly turned = (): void => {
    this.nextTurn = undefined;
    this.turnStart = performance.now();
    this.wake?.();
  };

  private admit(delivery: Delivery): Promise<void> | void {
    const { company } = this;
    const isPlain = !delivery.redelivered && !company.loner && this.settings.maxDeliveries > 1;
    if (delivery.cancelled) this.track(delivery.finish());
    else if (this.closed) return this.handBack(delivery);
    else if (isPlain) this.start(delivery, 0);
    else return this.admitWithCare(delivery);
  }

  /** A job's last run is alone, so that no job fails for a death that another has caused. */
  private async admitWithCare(delivery: Delivery): Promise<void> {
    const { company } = this;
    const deaths = deathsOf(delivery);
    const runsLeft = this.settings.maxDeliveries - deaths;
    if (runsLeft <= 0 && diedAlone(delivery)) {
      return this.track(this.conclude(delivery, true, killedItsServers(deaths)));
    }
    const needsTrial = runsLeft <= 1 && deaths > 0;
    if (company.onTrial || (needsTrial && company.running > 0)) return this.handBack(delivery);

    // With `maxDeliveries` 1 a first run is not kept alone, but counts as such until company comes.
    const joined = company.loner;
    const alone = runsLeft <= 1 && company.running === 0;
    company.loner = alone ? delivery : undefined;
    company.onTrial = needsTrial;
    company.running++;
    try {
      await joined?.setMark(toMark(1, false));
      if (alone || delivery.redelivered) await delivery.setMark(toMark(deaths + 1, alone));
    } catch (error) {
      // A death of this run goes uncounted, which is better than no run.
      this.report(error, delivery.job);
    }
    company.running--;
    this.start(delivery, deaths);
  }

  private async handBack(delivery: Delivery): Promise<void> {
    try {
      await delivery.setMark(toMark(deathsOf(delivery), diedAlone(delivery)));
      await delivery.handBack();
    } catch (error) {
      this.report(error, delivery.job);
    }
    if (!this.closed) await sleep(STAND_ASIDE);
  }

  private start(delivery: Delivery, deaths: number): void {
    const context = new Context(delivery, deaths + 1);
    const { handler } = this.settings;
    this.running++;
    this.company.running++;
    let result: unknown;
    try {
      result = handler(delivery.job as never, context);
      if (isThenable(result)) {
        return void Promise.resolve(result).then(
          (value) => this.returned(delivery, context, false, value),
          (error: unknown) => this.returned(delivery, context, true, error),
        );
      }
    } catch (error) {
      return this.returned(delivery, context, true, error);
    }
    this.returned(delivery, context, false, result);
  }

  private returned(delivery: Delivery, context: Context, failed: boolean, value: unknown): void {
    const isEcho = Context.end(context, failed ? value : undefined);
    const concluding = this.conclude(delivery, failed && !isEcho, value);
    // Until a loner has left the queue, the next job's death would be taken for its own.
    if (concluding && this.company.loner === delivery) {
      return this.track(concluding.finally(() => this.leave(delivery)));
    }
    this.track(concluding);
    this.leave(delivery);
  }

  private leave(delivery: Delivery): void {
    const { company } = this;
    if (company.loner === delivery) {
      company.loner = undefined;
      company.onTrial = false;
    }
    company.running--;
    this.running--;
    this.wakeUp();
  }

  private conclude(delivery: Delivery, failed: boolean, value: unknown): Promise<void> | void {
    let heard: boolean | Promise<boolean>;
    try {
      heard = !delivery.cancelled && this.answer(delivery, failed, value);
    } catch (error) {
      // With no room even for an error, only another run can settle the request.
      this.report(error, delivery.job);
      return sleep(STAND_ASIDE).then(() => this.handBack(delivery));
    }
    if (typeof heard === 'boolean') return this.finish(delivery, failed && !heard, value);
    return heard.then((isHeard) => this.finish(delivery, failed && !isHeard, value));
  }

  private answer(delivery: Delivery, failed: boolean, value: unknown): boolean | Promise<boolean> {
    try {
      return delivery.answer(failed, failed ? describeFailure(value) : value);
    } catch (cause) {
      return delivery.answer(true, describeFailure(unsendable(failed, cause)));
    }
  }

  private finish(delivery: Delivery, isUnheard: boolean, error: unknown): Promise<void> | void {
    if (isUnheard) this.report(error, delivery.job);
    return delivery.finish();
  }

  private track(work: Promise<void> | void): void {
    if (!work) return;
    this.answering++;
    void work
      .catch((error: unknown) => this.report(error, undefined))
      .then(() => {
        this.answering--;
        this.wakeUp();
      });
  }

  private wakeUp(): void {
    this.wake?.();
    this.wake = undefined;
  }

  private report(error: unknown, job: unknown): void {
    const { onError } = this.settings;
    try {
      onError(error, job as never);
    } catch (thrown) {
      // As from any listener, but only once the job has left the queue, so that it is not blamed.
      setImmediate(() => {
        throw thrown;
      });
    }
  }
}
