import { type PortEvent, PortError } from '@ports/core';
import type { SharedPort } from '@ports/shared';
import type { Annex } from '@ports/shared/internal';
import { now } from '../contract/clock.js';
import { codeOf } from '../contract/failure.js';
import type { Delivery, Intake } from '../contract/transport.js';
import type { RequestTable } from './annex.js';
import { type Envelope, type Post, REQUEST } from './post.js';
import { Responder } from './responder.js';

function envelopeOf({ events, user }: PortEvent): Envelope | undefined {
  const isRequest = events === REQUEST && Array.isArray(user) && typeof user[0] === 'string';
  return isRequest && user[1] > 0 ? (user as Envelope) : undefined;
}

class PortDelivery implements Delivery {
  readonly job: unknown;
  readonly redelivered: boolean;
  readonly mark: number;
  readonly deadline: number;
  private readonly envelope: Envelope | undefined;

  constructor(
    private readonly intake: PortIntake,
    private readonly event: PortEvent,
  ) {
    const envelope = (this.envelope = envelopeOf(event));
    this.job = envelope ? envelope[2] : event.user;
    this.deadline = envelope?.[3] ?? Infinity;
    this.redelivered = event.deliveries! > 1;
    this.mark = this.redelivered ? intake.annex.markOf(event) : 0;
  }

  get cancelled(): boolean {
    const { envelope, deadline, intake } = this;
    if (!envelope) return false;
    return intake.table.isCancelled(envelope[1]) || (deadline < Infinity && now() >= deadline);
  }

  setMark(mark: number): void {
    this.intake.annex.mark(this.event, mark);
  }

  answer(failed: boolean, value: unknown): boolean {
    const { envelope, intake } = this;
    if (!envelope) return false;
    // Closing the port gave the job to another server, which answers in our place.
    if (intake.port.closed) return true;
    return intake.responder.answer(envelope[0], failed ? -envelope[1] : envelope[1], value);
  }

  finish(): void {
    this.intake.port.ack(this.event);
  }

  handBack(): void {
    this.intake.annex.handBack(this.event);
  }
}

export class PortIntake implements Intake {
  ended = false;
  readonly responder: Responder;

  constructor(
    readonly port: SharedPort,
    readonly annex: Annex,
    readonly table: RequestTable,
    post: Post,
    private readonly report: (error: unknown) => void,
  ) {
    this.responder = new Responder(annex, post, port.stats().maxBytes);
  }

  poll(): Delivery | undefined {
    try {
      const event = this.port.tryGet();
      return event && this.accept(event);
    } catch (error) {
      return this.failed(error);
    }
  }

  async wait(signal: AbortSignal): Promise<Delivery | undefined> {
    try {
      return this.ended ? undefined : this.accept(await this.port.get({ signal }));
    } catch (error) {
      return signal.aborted ? undefined : this.failed(error);
    }
  }

  close(): void {
    this.responder.close();
  }

  private accept(event: PortEvent): Delivery | undefined {
    const source: string = event.source;
    if (source === 'user') return new PortDelivery(this, event);
    // An alert ends a server as it ends an iterator.
    if (source === 'alert') this.ended = true;
    else {
      const message = `an event of source ${JSON.stringify(source)} is no job; give that source another attachment`;
      this.report(new PortError('EINVAL', 'job_serve', message, { cause: event }));
    }
    return undefined;
  }

  private failed(error: unknown): undefined {
    if (this.port.closed || codeOf(error) === 'EPIPE') this.ended = true;
    else this.report(error);
    return undefined;
  }
}
