import { randomBytes } from 'node:crypto';
import type { SharedPort } from '@ports/shared';
import { unpack } from '@ports/shared/internal';
import { sendWait, trySend } from '@ports/source-user';
import { type Call, Calls } from '../contract/call.js';
import { unreadable } from '../contract/failure.js';
import type { RequestTable } from './annex.js';
import { type Envelope, type Mailbox, NOTICE, type Post, REQUEST } from './post.js';

/** A server may be unable to give notice of an answer, so the requester looks this often. */
const PATROL_INTERVAL = 250;

/** One attachment's requests, and the mailbox where their answers come. */
export class Requester {
  closed = false;
  readonly calls: Calls;
  private readonly address: string;
  private readonly mailbox: Mailbox;
  private readonly patrol: NodeJS.Timeout;

  /** @throws As `openPort`, if the mailbox cannot be made. */
  constructor(
    private readonly queue: SharedPort,
    private readonly table: RequestTable,
    self: number,
    post: Post,
  ) {
    this.address = `${self}.${randomBytes(8).toString('hex')}`;
    this.mailbox = post.openMailbox(this.address, (code, bytes) => this.receive(code, bytes));
    const port = this.mailbox.port.unref();
    this.calls = new Calls({
      setBusy: (busy) => void (busy ? port.ref() : port.unref()),
      cancelled: (call) => (call.withdraw ? call.withdraw() : table.cancel(call.id)),
    });
    this.patrol = setInterval(() => {
      if (this.calls.size > 0) this.mailbox.collect();
    }, PATROL_INTERVAL).unref();
    void this.read(port);
  }

  request(job: unknown, call: Call): void {
    const id = (call.id = this.table.nextId());
    const envelope: Envelope = { at: this.address, id, job };
    if (call.deadline < Infinity) envelope.by = Math.ceil(call.deadline);
    if (!trySend(this.queue, REQUEST, envelope)) void this.awaitRoom(envelope, call);
    this.calls.add(call);
  }

  close(error: unknown): void {
    if (this.closed) return;
    this.closed = true;
    clearInterval(this.patrol);
    this.calls.failAll(error);
    this.mailbox.close();
  }

  private async awaitRoom(envelope: Envelope, call: Call): Promise<void> {
    const waiting = new AbortController();
    call.withdraw = () => waiting.abort();
    try {
      await sendWait(this.queue, REQUEST, envelope, { signal: waiting.signal });
      call.withdraw = undefined;
      if (waiting.signal.aborted && !this.queue.closed) this.table.cancel(call.id);
    } catch (error) {
      this.calls.fail(call.id, error);
    }
  }

  private async read(port: SharedPort): Promise<void> {
    try {
      for (;;) {
        for (const { events, user } of await port.getn()) {
          if (events === NOTICE) this.mailbox.collect();
          else this.calls.answer(events, user);
        }
      }
    } catch (error) {
      // As when its file was deleted. The next request opens another mailbox.
      this.close(error);
    }
  }

  private receive(code: number, bytes: Uint8Array): void {
    try {
      this.calls.answer(code, unpack(bytes));
    } catch (cause) {
      this.calls.fail(Math.abs(code), unreadable(cause));
    }
  }
}
