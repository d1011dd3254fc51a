import { setTimeout as sleep } from 'node:timers/promises';
import {
  AckPolicy,
  DiscardPolicy,
  type JetStreamClient,
  type JetStreamManager,
  jetstreamManager,
  RetentionPolicy,
  type StreamConfig,
} from '@nats-io/jetstream';
import { PortError } from '@ports/core';
import { codeOf, packWithin } from '../contract/failure.js';
import { Api, hasNoResponders, isMissing, lastingError, queueError, SYSCALL } from './errors.js';

export type Connection = Parameters<typeof jetstreamManager>[0];
export type Message = Awaited<ReturnType<Connection['request']>>;
export type Subscription = ReturnType<Connection['subscribe']>;

export const CONSUMER = 'servers';
export const NANOS_PER_MILLI = 1e6;
const MOST_JOBS = 65_536;
/** How soon a dead server's job moves on. A living one's stays with it, however long it is silent. */
const ACK_WAIT = 3000;
const NOTE_LIFE = 24 * 3_600_000;
const RETRY_DELAY = 100;
/** Of `max_payload`, for the header that makes a second publish harmless. */
const HEADER_ROOM = 128;

/** One queue's streams and subjects, on one connection. */
export class Broker {
  readonly jobs: string;
  readonly notes: string;
  /** Every subject of the queue starts so. */
  readonly prefix: string;
  readonly client: JetStreamClient;
  ackWait = ACK_WAIT;

  /** Creates what is missing, and leaves the settings of what is there. */
  static async open(connection: Connection, name: string): Promise<Broker> {
    try {
      const manager = await jetstreamManager(connection, { checkAPI: false });
      const broker = new Broker(connection, manager, name);
      await broker.provide();
      return broker;
    } catch (error) {
      throw lastingError(name, error) ?? queueError('EIO', name, error);
    }
  }

  private constructor(
    readonly connection: Connection,
    readonly manager: JetStreamManager,
    readonly name: string,
  ) {
    this.jobs = `ports-jobs-${name}`;
    this.notes = `ports-notes-${name}`;
    this.prefix = `ports.jobs.${name}`;
    this.client = manager.jetstream();
  }

  /** @throws `EMSGSIZE`, `EINVAL`. */
  pack(syscall: string, value: unknown): Buffer {
    const limit = (this.connection.info?.max_payload ?? Infinity) - HEADER_ROOM;
    return packWithin(syscall, value, limit, "the broker's max_payload");
  }

  /** Rejects with the client's error if the queue is gone. */
  async check(): Promise<void> {
    const { config } = await this.manager.consumers.info(this.jobs, CONSUMER);
    this.ackWait = Math.min(config.ack_wait!, ...(config.backoff ?? [])) / NANOS_PER_MILLI;
  }

  /** The error that `failure` stands for, unless it may pass, as in a restart or an election. */
  async diagnose(failure: unknown): Promise<PortError | undefined> {
    const lasting = lastingError(this.name, failure);
    if (lasting || !hasNoResponders(failure)) return lasting;
    try {
      await Promise.all([this.check(), this.manager.streams.info(this.notes)]);
      return undefined;
    } catch (error) {
      return lastingError(this.name, error);
    }
  }

  /** Repeats an exchange until it works, or rejects with why it never will. */
  async insist<Result>(exchange: () => Promise<Result>): Promise<Result> {
    for (;;) {
      try {
        return await exchange();
      } catch (error) {
        const lasting = await this.diagnose(error);
        if (lasting) throw lasting;
        await sleep(RETRY_DELAY);
      }
    }
  }

  /** Never rejects. The job may be gone already, which the broker answers with an error. */
  async removeJob(sequence: number): Promise<void> {
    const remove = (): Promise<unknown> =>
      this.manager.streams.deleteMessage(this.jobs, sequence, false).catch((error: Error) => {
        if (error.name !== 'JetStreamApiError') throw error;
      });
    await this.insist(remove).catch(() => {});
  }

  /** Replaces any earlier note of that key. */
  async writeNote(key: string, bytes: Uint8Array | string): Promise<void> {
    await this.insist(() => this.client.publish(this.noteSubject(key), bytes));
  }

  async readNote(key: string): Promise<Uint8Array | undefined> {
    try {
      const query = { last_by_subj: this.noteSubject(key) };
      return (await this.manager.streams.getMessage(this.notes, query))?.data;
    } catch (error) {
      if (codeOf(error) === Api.NoMessage) return undefined;
      throw error;
    }
  }

  /** The last tokens of the keys that are `parent` and one token more. */
  async listNotes(parent: string): Promise<string[]> {
    const start = `${this.noteSubject(parent)}.`;
    const { state } = await this.manager.streams.info(this.notes, { subjects_filter: `${start}*` });
    return Object.keys(state.subjects ?? {}).map((subject) => subject.slice(start.length));
  }

  /** Never rejects: a note that stays expires. */
  async removeNote(key: string): Promise<void> {
    await this.manager.streams.purge(this.notes, { filter: this.noteSubject(key) }).catch(() => {});
  }

  private noteSubject(key: string): string {
    return `${this.prefix}.note.${key}`;
  }

  private async provide(): Promise<void> {
    const { jobs, notes, prefix, manager } = this;
    const settings = {
      name: jobs,
      subjects: [`${prefix}.job`],
      retention: RetentionPolicy.Workqueue,
      max_msgs: MOST_JOBS,
      discard: DiscardPolicy.New,
      max_age: 0,
      max_msgs_per_subject: -1,
    };
    const found = await this.provideStream(settings);
    for (const key of ['retention', 'discard', 'max_age', 'max_msgs_per_subject'] as const) {
      if (found[key] !== settings[key]) this.refuse(`its stream's ${key} to ${settings[key]}`);
    }
    await this.provideStream({
      name: notes,
      subjects: [`${prefix}.note.>`],
      max_msgs_per_subject: 1,
      max_age: NOTE_LIFE * NANOS_PER_MILLI,
    });
    const { config } = await findOrAdd(
      () => manager.consumers.info(jobs, CONSUMER),
      () =>
        manager.consumers.add(jobs, {
          durable_name: CONSUMER,
          ack_policy: AckPolicy.Explicit,
          ack_wait: ACK_WAIT * NANOS_PER_MILLI,
          max_ack_pending: -1,
          max_waiting: MOST_JOBS,
        }),
    );
    if (config.max_deliver! > 0) this.refuse("its consumer's max_deliver to -1");
    await this.check();
  }

  private async provideStream(
    wanted: Partial<StreamConfig> & { name: string },
  ): Promise<StreamConfig> {
    const { streams } = this.manager;
    const add = (num_replicas: number): ReturnType<typeof streams.add> =>
      streams.add({ ...wanted, num_replicas });
    const { config } = await findOrAdd(
      () => streams.info(wanted.name),
      () => (this.connection.info?.cluster ? add(3).catch(() => add(1)) : add(1)),
    );
    return config;
  }

  private refuse(remedy: string): never {
    const message = `queue ${JSON.stringify(this.name)} could lose jobs; set ${remedy}`;
    throw new PortError('EINVAL', SYSCALL, message);
  }
}

/** Another host may be adding the same at this moment. */
async function findOrAdd<Info>(find: () => Promise<Info>, add: () => Promise<Info>): Promise<Info> {
  try {
    return await find();
  } catch (error) {
    if (!isMissing(error)) throw error;
    return add().catch((failure: unknown) => find().catch(() => Promise.reject(failure)));
  }
}
