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
  const envelope = events === REQUEST ? (user as Envelope | undefined) : undefined;
  return typeof envelope?.at === 'string' && envelope.id > 0 ? envelope : undefined;
}

class PortDelivery implements Delivery {
  readonly job: unknown;
  readonly redelivered: boolean;
  readonly mark: number;
  readonly deadline: number;
  private readonly envelope: Envelope | undefined;

  constructor(
    private readonly shared: Shared,
    private readonly responder: Responder,
    private readonly event: PortEvent,
  ) {
    const envelope = (this.envelope = envelopeOf(event));
    this.job = envelope ? envelope.job : event.user;
    this.deadline = envelope?.by ?? Infinity;
    this.redelivered = event.deliveries! > 1;
    this.mark = this.redelivered ? shared.annex.markOf(event) : 0;
  }

  get cancelled(): boolean {
    const { envelope, deadline, shared } = this;
    // Closing the port has given the job to another server.
    if (shared.port.closed) return true;
    if (!envelope) return false;
    return shared.table.isCancelled(envelope.id) || (deadline < Infinity && now() >= deadline);
  }

  setMark(mark: number): void {
    this.shared.annex.mark(this.event, mark);
  }

  answer(failed: boolean, value: unknown): boolean {
    const { envelope, responder } = this;
    if (!envelope) return false;
    return responder.answer(envelope.at, failed ? -envelope.id : envelope.id, value);
  }

  finish(): void {
    this.shared.port.ack(this.event);
  }

  handBack(): void {
    this.shared.annex.handBack(this.event);
  }
}

/** What the servers of one attachment share. */
export interface Shared {
  port: SharedPort;
  annex: Annex;
  table: RequestTable;
  post: Post;
  /** Counts the servers that keep the process alive, as a busy one has no wait to do so. */
  hold(change: 1 | -1): void;
}

export class PortIntake implements Intake {
  ended = false;
  private readonly responder: Responder;
  /** Unlike a wait with a signal, it can be ended at no cost for each job. */
  private readonly events: AsyncIterableIterator<PortEvent>;

  constructor(
    private readonly shared: Shared,
    private readonly report: (error: unknown) => void,
  ) {
    const { port, annex, post } = shared;
    this.responder = new Responder(annex, post, port.stats().maxBytes);
    this.events = port[Symbol.asyncIterator]();
    shared.hold(1);
  }

  poll(): Delivery | undefined {
    try {
      const event = this.shared.port.tryGet();
      return event && this.accept(event);
    } catch (error) {
      return this.failed(error);
    }
  }

  async wait(): Promise<Delivery | undefined> {
    if (this.ended) return undefined;
    try {
      const next = await this.events.next();
      if (!next.done) return this.accept(next.value);
      this.ended = true;
      return undefined;
    } catch (error) {
      return this.failed(error);
    }
  }

  end(): void {
    this.ended = true;
    void this.events.return!();
  }

  close(): void {
    this.responder.close();
    this.shared.hold(-1);
  }

  private accept(event: PortEvent): Delivery | undefined {
    const source: string = event.source;
    if (source === 'user') return new PortDelivery(this.shared, this.responder, event);
    // An alert ends a server as it ends an iterator.
    if (source === 'alert') this.ended = true;
    else {
      const message = `an event of source ${JSON.stringify(source)} is no job; give that source another attachment`;
      this.report(new PortError('EINVAL', 'job_serve', message, { cause: event }));
    }
    return undefined;
  }

  private failed(error: unknown): undefined {
    const code = codeOf(error);
    const isOver = this.shared.port.closed || code === 'EPIPE';
    if (!isOver) this.report(error);
    if (isOver || code === 'EIDRM') this.ended = true;
    return undefined;
  }
}
