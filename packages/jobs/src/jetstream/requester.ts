import { randomUUID } from 'node:crypto';
import { unpack } from '@ports/shared/internal';
import { type Call, Calls, toId } from '../contract/call.js';
import { unreadable } from '../contract/failure.js';
import type { Broker, Subscription } from './broker.js';
import type { Cancellations } from './cancellations.js';
import { lastingError } from './errors.js';
import { type Parcel, Publisher } from './publisher.js';

/** A message of the jobs' stream. The time-out is a span, since hosts share no clock. */
export type Envelope = [
  address: string,
  id: number,
  job: unknown,
  awaited: boolean,
  timeout?: number,
];

/** How often a requester that waits looks for answers that were stored for it. */
const PATROL_INTERVAL = 1000;

/** One queue object's requests and submissions. */
export class Requester {
  readonly calls = new Calls({ cancelled: (call) => call.withdraw!() });
  private readonly address = randomUUID();
  private readonly publisher: Publisher;
  private readonly subscription: Subscription;
  private readonly patrol = setInterval(() => void this.collect(), PATROL_INTERVAL).unref();
  private count = 0;
  private collecting = false;
  /** Why no answer can come any more. */
  private failure: { error: unknown } | undefined = undefined;

  constructor(
    private readonly broker: Broker,
    private readonly cancellations: Cancellations,
  ) {
    this.publisher = new Publisher(broker);
    const start = `${broker.prefix}.answer.${this.address}.`;
    this.subscription = broker.connection.subscribe(`${start}*`, {
      callback: (error, message) => {
        if (error) return this.close(lastingError(broker.name, error) ?? error);
        this.receive(message.subject.slice(start.length), message.data);
        if (!broker.connection.isDraining()) message.respond();
      },
    });
  }

  /** @param awaited Otherwise the call resolves once the job is stored. */
  send(syscall: string, job: unknown, call: Call, awaited: boolean): void {
    const { broker, calls, address } = this;
    if (this.failure) throw this.failure.error;
    const id = (call.id = toId(++this.count));
    const envelope: Envelope = [address, id, job, awaited];
    if (call.timeout < Infinity) envelope.push(call.timeout);
    const withdraw = (sequence?: number): void => {
      parcel.withdrawn = true;
      this.cancellations.announce(address, id);
      // A server that starts later has heard no announcement.
      if (sequence) void broker.removeJob(sequence);
    };
    const parcel: Parcel = {
      bytes: broker.pack(syscall, envelope),
      withdrawn: false,
      stored: (sequence) => {
        if (parcel.withdrawn) void broker.removeJob(sequence);
        else if (awaited) call.withdraw = () => withdraw(sequence);
        else calls.answer(id, undefined);
      },
      failed: (error) => calls.fail(id, error),
    };
    call.withdraw = withdraw;
    calls.add(call);
    this.publisher.add(parcel);
  }

  close(error: unknown): void {
    this.failure ??= { error };
    clearInterval(this.patrol);
    this.subscription.unsubscribe();
    this.publisher.close();
    this.calls.failAll(error);
  }

  private receive(code: string, bytes: Uint8Array): void {
    try {
      this.calls.answer(Number(code), unpack(bytes));
    } catch (cause) {
      this.calls.fail(Math.abs(Number(code)), unreadable(cause));
    }
  }

  /** A server stores the answer that it cannot hand over, as while this connection is down. */
  private async collect(): Promise<void> {
    if (this.collecting || this.calls.size === 0) return;
    const { broker } = this;
    const parent = `answer.${this.address}`;
    this.collecting = true;
    try {
      for (const code of await broker.listNotes(parent)) {
        const bytes = await broker.readNote(`${parent}.${code}`);
        if (bytes) this.receive(code, bytes);
        await broker.removeNote(`${parent}.${code}`);
      }
      await broker.check();
    } catch (error) {
      const lasting = lastingError(broker.name, error);
      if (lasting) this.calls.failAll(lasting);
    }
    this.collecting = false;
  }
}
