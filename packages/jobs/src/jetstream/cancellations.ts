import type { Broker, Subscription } from './broker.js';

/** A cancelled job is deleted as well, so only those that servers hold must be remembered. */
const REMEMBERED = 16_384;

/** The requests of a queue that were cancelled lately, on any host. */
export class Cancellations {
  private recent = new Set<string>();
  private older = new Set<string>();
  private readonly subject: string;
  private readonly subscription: Subscription;

  constructor(private readonly broker: Broker) {
    this.subject = `${broker.prefix}.cancel`;
    this.subscription = broker.connection.subscribe(this.subject, {
      callback: (error, message) => {
        if (!error) this.add(message.string());
      },
    });
  }

  has(address: string, id: number): boolean {
    const key = `${address}.${id}`;
    return this.recent.has(key) || this.older.has(key);
  }

  announce(address: string, id: number): void {
    const { connection } = this.broker;
    const key = `${address}.${id}`;
    this.add(key);
    if (!connection.isClosed() && !connection.isDraining()) connection.publish(this.subject, key);
  }

  close(): void {
    this.subscription.unsubscribe();
  }

  private add(key: string): void {
    if (this.recent.size === REMEMBERED) [this.older, this.recent] = [this.recent, new Set()];
    this.recent.add(key);
  }
}
