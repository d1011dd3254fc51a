import { NANOS_PER_MILLI, type RawMessage } from './message.js';
import type { Connection } from './options.js';

/** The broker sends one this often to a waiting pull, which is how a lost one is noticed. */
export const HEARTBEAT = 1000;
const IDLE = 100;
const EXPIRED = 408;

/** Why a pull ended: it was met or expired, its next message is too large, or too many wait. */
export type PullEnd = 'done' | 'oversize' | 'busy' | Error;

export interface PullRequest {
  subject: string;
  inbox: string;
  batch: number;
  maxBytes: number | undefined;
  expires: number;
}

export interface PullListener {
  received(message: RawMessage): void;
  /** Called once, unless the pull is abandoned. */
  ended(pull: Pull, end: PullEnd): void;
}

function endOf(code: number, description: string): PullEnd {
  if (code === EXPIRED || /batch completed/i.test(description)) return 'done';
  if (/exceeds maxbytes/i.test(description)) return 'oversize';
  if (/exceeded maxwaiting/i.test(description)) return 'busy';
  return new Error(description || (code === 503 ? 'no responders' : `status ${code}`));
}

/** One request for messages. */
export class Pull {
  /** Messages that may still come. */
  left: number;
  /** Heartbeats that have been due since the broker last said anything. */
  silence = 0;
  heard = false;
  private open = true;
  private readonly subscription: ReturnType<Connection['subscribe']>;

  /** @throws The client's error, if the connection is closing. */
  constructor(
    connection: Connection,
    { subject, inbox, batch, maxBytes, expires }: PullRequest,
    private readonly listener: PullListener,
  ) {
    this.left = batch;
    this.subscription = connection.subscribe(inbox, {
      callback: (error, message) => (error ? this.end(error) : this.hear(message)),
    });
    const request = {
      batch,
      max_bytes: maxBytes,
      expires: expires * NANOS_PER_MILLI,
      idle_heartbeat: Math.min(HEARTBEAT, expires / 2) * NANOS_PER_MILLI,
    };
    connection.publish(subject, JSON.stringify(request), { reply: inbox });
  }

  /** Ends it at once. Messages that are on their way are left to time out. */
  abandon(): void {
    this.open = false;
    this.subscription.unsubscribe();
  }

  /** Ends it once the messages that are on their way have arrived, however long they take. */
  async drain(end: PullEnd): Promise<void> {
    await this.subscription.drain().catch(() => {});
    this.end(end);
  }

  private hear(message: RawMessage): void {
    this.silence = 0;
    if (message.reply) {
      this.left--;
      this.listener.received(message);
      if (this.left === 0) this.end('done');
      return;
    }
    const { code = 0, description = '' } = message.headers ?? {};
    if (code === IDLE) this.heard = true;
    else this.end(endOf(code, description));
  }

  private end(end: PullEnd): void {
    if (!this.open) return;
    this.abandon();
    this.listener.ended(this, end);
  }
}
