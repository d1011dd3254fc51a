// These timers are the real ones even when the test runner fakes the globals.
import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import type { SourceEvent } from '@ports/core';
import type { SourceFixture } from './fixture.js';
import { HandleTracker } from './handles.js';
import { ObservedPort } from './observed-port.js';

/** What the source did wrong. */
export class Violation extends Error {}

export function demand(condition: unknown, complaint: string): asserts condition {
  if (!condition) throw new Violation(complaint);
}

/** One request for an event. */
export interface Armed {
  on: ObservedPort;
  subject: unknown;
  user: unknown;
  request: unknown;
}

/** The steps that rules are written in, and all that one rule has opened. */
export class Trial {
  readonly handles = new HandleTracker();
  private readonly ports: ObservedPort[] = [];
  private readonly subjects: unknown[] = [];
  private readonly timeout: number;
  private requests = 0;

  constructor(readonly fixture: SourceFixture) {
    this.timeout = fixture.timeout ?? 10_000;
  }

  open(): ObservedPort {
    const on = new ObservedPort(this.fixture.source);
    this.ports.push(on);
    return on;
  }

  async create(): Promise<unknown> {
    const subject = await this.inTime(this.fixture.create?.(), () => 'create() never finished');
    this.subjects.push(subject);
    return subject;
  }

  /** Arms a new subject, or that of an earlier request. */
  async arm(on = this.open(), earlier?: Armed): Promise<Armed> {
    const subject = earlier ? earlier.subject : await this.create();
    const user = `request ${++this.requests}`;
    const arming = this.handles.track(() => this.fixture.arm(on.port, subject, user));
    const request = await this.inTime(arming, () => 'arm() never finished');
    demand(on.used, 'arm() did not use fixture.source on the port that it was given');
    return { on, subject, user, request };
  }

  async fire({ subject }: Armed): Promise<void> {
    await this.inTime(this.fixture.fire?.(subject), () => 'fire() never finished');
  }

  async cancel({ on, subject, request }: Armed): Promise<void> {
    const cancelling = this.handles.track(() => this.fixture.cancel?.(on.port, subject, request));
    await this.inTime(cancelling, () => 'cancel() never finished');
  }

  /** Waits until the request's event is queued. */
  async arrival({ on }: Armed, when = 'after it was fired'): Promise<void> {
    await this.until(
      () => on.ready,
      () => `no event came ${when}`,
    ).catch((error: unknown) => {
      // If the source has reported why, this throws the reason.
      on.port.tryGet();
      throw error;
    });
  }

  /** Takes the request's event, and checks it. */
  async receive(armed: Armed, when?: string): Promise<void> {
    await this.arrival(armed, when);
    const event: SourceEvent | undefined = this.handles.track(() => armed.on.port.tryGet());
    demand(event, 'an event was queued, but its delivery was refused');
    const { name } = this.fixture.source;
    demand(event.source === name, `event.source was ${inspect(event.source)}`);
    demand(
      event.user === armed.user,
      `event.user was ${inspect(event.user)}, not ${inspect(armed.user)}`,
    );
  }

  /** Fires, takes the event, and ends the request if delivery does not. */
  async complete(armed: Armed, when?: string): Promise<void> {
    await this.fire(armed);
    await this.receive(armed, when);
    if (this.fixture.persistent) await this.cancel(armed);
  }

  /**
   * Gives a stray event its chance to arrive, without a guess at how long that takes: a later
   * request, on a port of its own, goes all the way from arming to delivery.
   */
  async settle(): Promise<void> {
    const witness = await this.arm();
    await this.complete(witness, 'to another port');
    await this.close(witness.on);
    await nextTurn();
    await nextTurn();
  }

  async silence(on: ObservedPort, complaint: string): Promise<void> {
    await this.settle();
    demand(on.port.tryGet() === undefined, complaint);
  }

  async quietAfterClose(on: ObservedPort): Promise<void> {
    await this.settle();
    const [call] = on.lateCalls;
    demand(!call, `it called ${call} after port.close() had finished; stop in the close hook`);
  }

  /** Takes what an ended port has left, as a consumer's loop does. */
  async finish({ port }: ObservedPort): Promise<void> {
    const loop = async (): Promise<void> => {
      for await (const event of port) void event;
    };
    await this.inTime(
      this.handles.track(loop),
      () =>
        'a loop over the ended port never finished; only work that completes by itself is inFlight',
    );
  }

  slotsBack(on: ObservedPort, when: string): Promise<void> {
    return this.until(
      () => on.held === 0,
      () => `${on.held} slot(s) still reserved ${when}`,
    );
  }

  /** Waits until nothing that the source has opened keeps the process alive. */
  release(when: string): Promise<void> {
    return this.until(
      () => this.handles.holding.length === 0,
      () => `the process is kept alive ${when}, by: ${this.handles.holding.join(', ')}`,
    );
  }

  async close(on: ObservedPort): Promise<void> {
    await this.inTime(on.close(), () =>
      on.held > 0
        ? `port.close() never finished, with ${on.held} slot(s) still reserved`
        : 'the close hook never finished',
    );
  }

  /** Closes every port and then destroys every subject, even if some of that fails. */
  async dispose(): Promise<void> {
    // A port whose slots never come back must not keep the test runner alive.
    const closings = await Promise.allSettled(
      this.ports.map((on) => (on.port.unref(), this.close(on))),
    );
    const cleanings = await Promise.allSettled(
      this.subjects.map(async (subject) => {
        await this.inTime(this.fixture.destroy?.(subject), () => 'destroy() never finished');
      }),
    );
    this.handles.stop();
    const failure = [...closings, ...cleanings].find((result) => result.status === 'rejected');
    if (failure) throw failure.reason;
  }

  private async until(condition: () => boolean, complaint: () => string): Promise<void> {
    const deadline = performance.now() + this.timeout;
    while (!condition()) {
      if (performance.now() > deadline) throw new Violation(complaint());
      await sleep(1);
    }
  }

  private inTime(work: unknown, complaint: () => string): Promise<unknown> {
    let timer: NodeJS.Timeout;
    const late = new Promise((_, reject) => {
      timer = setTimeout(() => reject(new Violation(complaint())), this.timeout);
    });
    return Promise.race([work, late]).finally(() => clearTimeout(timer));
  }
}
