import { inspect } from 'node:util';
import type { jetstream } from '@nats-io/jetstream';
import { PortError } from '@ports/core';
import { checkOptions, invalidArgument, showAs } from '@ports/core/validate';
import { type NatsQueue, transports } from '../calls/queue.js';
import { Call } from '../contract/call.js';
import type { Intake, Transport } from '../contract/transport.js';
import { Broker } from './broker.js';
import { Cancellations } from './cancellations.js';
import { queueError, SYSCALL } from './errors.js';
import { NatsIntake } from './intake.js';
import { Requester } from './requester.js';

export interface NatsQueueOptions {
  /** An open `NatsConnection`. It stays the caller's, to configure and to close. */
  connection: Parameters<typeof jetstream>[0];
  /** 1 to 200 ASCII letters, digits, `_` and `-`. */
  name: string;
}

function closedError(): PortError {
  return new PortError('EBADF', SYSCALL, 'the queue is closed; await its requests first');
}

class NatsTransport implements Transport {
  closed = false;
  requester: Requester | undefined = undefined;
  readonly intakes = new Set<NatsIntake>();
  private readonly cancellations: Cancellations;

  constructor(readonly broker: Broker) {
    this.cancellations = new Cancellations(broker);
    void broker.connection.closed().then((cause) => {
      this.requester?.close(queueError('ENOTCONN', broker.name, cause));
    });
  }

  submit(job: unknown, signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      this.sender().send('job_submit', job, new Call(resolve, reject, Infinity, signal), false);
    });
  }

  request(job: unknown, call: Call): void {
    this.sender().send('job_request', job, call, true);
  }

  intake(report: (error: unknown) => void): Intake {
    this.checkOpen();
    const intake = new NatsIntake(this.broker, this.cancellations, report);
    this.intakes.add(intake);
    void intake.closed.then(() => this.intakes.delete(intake));
    return intake;
  }

  async close(): Promise<void> {
    this.closed = true;
    this.requester?.close(closedError());
    for (const intake of this.intakes) intake.end();
    await Promise.all(Array.from(this.intakes, (intake) => intake.closed));
    this.cancellations.close();
  }

  private sender(): Requester {
    this.checkOpen();
    return (this.requester ??= new Requester(this.broker, this.cancellations));
  }

  private checkOpen(): void {
    const { connection, name } = this.broker;
    if (this.closed) throw closedError();
    if (connection.isClosed() || connection.isDraining()) throw queueError('ENOTCONN', name);
  }
}

class JetStreamQueue implements NatsQueue {
  readonly #transport: NatsTransport;

  constructor(broker: Broker) {
    this.#transport = new NatsTransport(broker);
    transports.set(this, this.#transport);
  }

  get name(): string {
    return this.#transport.broker.name;
  }

  get closed(): boolean {
    return this.#transport.closed;
  }

  close(): Promise<void> {
    return this.#transport.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  [inspect.custom](): unknown {
    const { requester, intakes, closed } = this.#transport;
    const requests = requester?.calls.size ?? 0;
    return showAs('NatsQueue', { name: this.name, requests, servers: intakes.size, closed });
  }
}

/**
 * Opens the queue that all hosts know by `name`, and creates its streams if they are missing.
 *
 * Rejects with `EINVAL` (also for a stream or consumer whose settings could lose jobs), `EACCES`,
 * `ENOTCONN` if the connection is closed, or `EIO` if JetStream does not answer. Calls on the queue
 * wait for a broker that is out of reach, and fail with `ENOENT` once its streams are deleted.
 */
export async function natsQueue(options: NatsQueueOptions): Promise<NatsQueue> {
  const { connection, name } = checkOptions(SYSCALL, options ?? null, ['connection', 'name']);
  if (typeof connection?.request !== 'function' || typeof connection.closed !== 'function') {
    throw invalidArgument(SYSCALL, 'connection', 'what connect() resolves with', connection);
  }
  if (typeof name !== 'string' || !/^[\w-]{1,200}$/.test(name)) {
    throw invalidArgument(SYSCALL, 'name', '1 to 200 letters, digits, "_" and "-"', name);
  }
  return new JetStreamQueue(await Broker.open(connection, name));
}
