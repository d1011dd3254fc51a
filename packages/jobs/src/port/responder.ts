import type { Annex } from '@ports/shared/internal';
import { trySend } from '@ports/source-user';
import { codeOf, packWithin } from '../contract/failure.js';
import { ADDRESS, type Line, MAILBOX_SIZE, NOTICE, type Post } from './post.js';

const PATROL_INTERVAL = 500;
/** However small the queue's `maxBytes`, an error must be able to say so. */
const ROOM_FOR_AN_ERROR = 64 * 1024;

/** A server's lines to the requesters that it has answered. */
export class Responder {
  private readonly lines = new Map<string, Line>();
  private readonly patrol = setInterval(() => this.tidy(), PATROL_INTERVAL).unref();

  constructor(
    private readonly annex: Annex,
    private readonly post: Post,
    private readonly maxBytes: number,
  ) {}

  /** As `Delivery.answer`. */
  answer(address: string, code: number, value: unknown): boolean {
    // Asking costs a system call, and only an error has somewhere else to go.
    if (code < 0 && this.isGone(address)) return false;
    let line = this.lines.get(address);
    if (!line) {
      if (this.isGone(address)) return false;
      this.lines.set(address, (line = this.post.openLine(address)));
    }
    const limit = code < 0 ? Math.max(this.maxBytes, ROOM_FOR_AN_ERROR) : this.maxBytes;
    const check = (): Buffer => packWithin('job_serve', value, limit, "the queue's maxBytes");
    if (limit < MAILBOX_SIZE.maxBytes) check();
    if (offer(line, code, value)) return true;
    line.spill(code, check());
    offer(line, NOTICE, undefined);
    return true;
  }

  close(): void {
    clearInterval(this.patrol);
    for (const line of this.lines.values()) line.close();
    this.lines.clear();
    this.post.sweep();
  }

  private isGone(address: string): boolean {
    const requester = ADDRESS.exec(address);
    return !requester || this.annex.isGone(Number(requester[1]));
  }

  private tidy(): void {
    for (const [address, line] of this.lines) {
      if (!this.isGone(address)) continue;
      this.lines.delete(address);
      line.close();
    }
    this.post.sweep();
  }
}

function offer({ port }: Line, code: number, value: unknown): boolean {
  try {
    return port !== undefined && trySend(port, code, value);
  } catch (error) {
    if (codeOf(error) === 'EINVAL') throw error;
    return false;
  }
}
