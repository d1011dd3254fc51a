import {
  AckPolicy,
  type ConsumerConfig,
  type ConsumerInfo,
  jetstreamManager,
  type JetStreamManager,
  StorageType,
} from '@nats-io/jetstream';
import type { NatsConnection } from '@nats-io/transport-node';

const PUBLISHED_AT_ONCE = 1000;
const BYTES_AT_ONCE = 2 ** 20;
let queues = 0;

/** A new stream with one durable consumer, whose messages are 0, 1, 2 and so on. */
export class WorkQueue {
  readonly stream = `jobs${queues++}`;
  readonly consumer = 'workers';
  private published = 0;

  private constructor(
    readonly connection: NatsConnection,
    readonly manager: JetStreamManager,
  ) {}

  static async create(
    connection: NatsConnection,
    config: Partial<ConsumerConfig> = {},
    storage: StorageType = StorageType.Memory,
    num_replicas = 1,
  ): Promise<WorkQueue> {
    const queue = new WorkQueue(
      connection,
      await jetstreamManager(connection, { timeout: 30_000 }),
    );
    await queue.manager.streams.add({ name: queue.stream, storage, num_replicas });
    await queue.addConsumer(config);
    return queue;
  }

  /** What `natsConsume` needs. */
  get options(): { connection: NatsConnection; stream: string; consumer: string } {
    return { connection: this.connection, stream: this.stream, consumer: this.consumer };
  }

  async addConsumer(config: Partial<ConsumerConfig> = {}): Promise<void> {
    const durable = { durable_name: this.consumer, ack_policy: AckPolicy.Explicit };
    await this.manager.consumers.add(this.stream, { ...durable, ...config });
  }

  /** Resolves when the broker has stored `count` more messages, padded to `size` bytes. */
  async publish(count: number, size = 0): Promise<void> {
    const client = this.manager.jetstream();
    const atOnce = Math.min(PUBLISHED_AT_ONCE, Math.ceil(BYTES_AT_ONCE / size));
    for (let left = count; left > 0; left -= atOnce) {
      const length = Math.min(left, atOnce);
      await Promise.all(
        Array.from({ length }, () =>
          client.publish(this.stream, `${this.published++}`.padEnd(size)),
        ),
      );
    }
  }

  info(): Promise<ConsumerInfo> {
    return this.manager.consumers.info(this.stream, this.consumer);
  }
}
