import type { Connection } from './options.js';

export interface LinkListener {
  /** The connection went down or came back. Either way the broker has forgotten every pull. */
  changed(): void;
  /** The broker refused to let the connection publish to `subject`. */
  refused(subject: string, error: Error): void;
  closed(cause: unknown): void;
}

const PATIENCE = 5000;
const DEFAULT_MAX_PAYLOAD = 1024 * 1024;
const links = new WeakMap<Connection, Link>();

/**
 * The state of one connection. The client has no public way to stop a status iterator, so there
 * is one for the life of the connection, and feeds come and go as its listeners.
 */
export class Link {
  readonly listeners = new Set<LinkListener>();
  up = true;
  private readonly attempts = new Set<() => void>();

  static of(connection: Connection): Link {
    const link = links.get(connection) ?? new Link(connection);
    links.set(connection, link);
    return link;
  }

  private constructor(private readonly connection: Connection) {
    void this.watch();
  }

  get closed(): boolean {
    return this.connection.isClosed();
  }

  get maxPayload(): number {
    return this.connection.info?.max_payload ?? DEFAULT_MAX_PAYLOAD;
  }

  /** Resolves once the broker has all that was sent, or cannot be reached. */
  flush(): Promise<void> {
    return this.attempt(() => this.connection.flush());
  }

  /** Runs an exchange that only saves the broker a time-out, and so may fail or be given up. */
  async attempt(exchange: () => Promise<unknown>): Promise<void> {
    if (!this.up) return;
    await new Promise<void>((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        this.attempts.delete(end);
        resolve();
      };
      const timer = setTimeout(end, PATIENCE);
      this.attempts.add(end);
      exchange().then(end, end);
    });
  }

  private setUp(up: boolean): void {
    this.up = up;
    for (const end of this.attempts) end();
  }

  private async watch(): Promise<void> {
    for await (const status of this.connection.status()) {
      if (status.type === 'disconnect' || status.type === 'reconnect') {
        this.setUp(status.type === 'reconnect');
        for (const listener of this.listeners) listener.changed();
      } else if (status.type === 'error' && 'subject' in status.error) {
        const subject = String(status.error.subject);
        for (const listener of this.listeners) listener.refused(subject, status.error);
      }
    }
    this.setUp(false);
    const cause = await this.connection.closed();
    for (const listener of this.listeners) listener.closed(cause);
  }
}
