import type { Slot, SourceHost } from '@ports/core';
import type { LogName } from './log-name.js';
import { beginTurn, hasMore, nextPortion, type Portion } from './reading.js';

/** The `object` of a log event. */
export interface LogData {
  /** The followed name: as it was given or, with `match`, the directory joined to the entry. */
  readonly path: string;
  /** Never empty. It is the consumer's to keep. */
  readonly data: Buffer;
}

/**
 * Delivers the names' bytes through one slot, reading one portion ahead of the consumer. A name
 * keeps its turn until it has given all that it had when the turn began.
 */
export class Turns {
  /** A function is called when all before it have had their turn. */
  private readonly line = new Set<LogName | (() => void)>();
  private readonly slot: Slot;
  private reading: LogName | undefined = undefined;
  private portion: Portion | undefined = undefined;
  private isStopped = false;

  /** @throws `EAGAIN`. */
  constructor(
    private readonly host: SourceHost,
    user: unknown,
    /** Returns whether the name has more to give at once. */
    private readonly onTurnOver: (name: LogName) => boolean,
  ) {
    this.slot = host.alloc({
      user,
      keep: true,
      onDeliver: (event) => {
        const { cursor, length } = this.portion!;
        const object: LogData = { path: this.reading!.label, data: cursor.take(length) };
        (event as { object: unknown }).object = object;
        this.advance();
      },
    });
  }

  add(turn: LogName | (() => void)): void {
    if (this.isStopped && typeof turn === 'function') turn();
    else this.line.add(turn);
  }

  /** Lets the name that is being read give all that it has by now, before any that are added. */
  extend(): void {
    if (this.reading) beginTurn(this.reading);
  }

  /** Queues the next event, or withdraws one that no longer holds. Call it after any look. */
  readonly advance = (): void => {
    if (this.isStopped) return;
    for (const turn of this.line) {
      if (typeof turn === 'function') turn();
      else if (this.serve(turn)) return;
      this.line.delete(turn);
      if (typeof turn !== 'function' && hasMore(turn)) this.line.add(turn);
    }
    this.slot.withdraw();
  };

  /** An event that is queued stays so. */
  stop(): void {
    this.isStopped = true;
    for (const turn of this.line) if (typeof turn === 'function') turn();
    this.line.clear();
  }

  close(): void {
    this.stop();
    this.slot.free();
  }

  /** Returns `false` when the turn is over. */
  private serve(name: LogName): boolean {
    try {
      do {
        if (this.reading !== name) beginTurn((this.reading = name));
        const next = nextPortion(name, this.advance);
        if (next === 'waiting') this.slot.withdraw();
        else if (next) this.offer(next);
        if (next) return true;
        this.reading = undefined;
      } while (this.onTurnOver(name));
    } catch (error) {
      // The rest waits for the name's next change, and the other names go on.
      this.reading = undefined;
      beginTurn(name);
      this.host.report(error);
    }
    return false;
  }

  private offer(portion: Portion): void {
    this.portion = portion;
    if (!this.slot.queued) this.slot.send();
  }
}
