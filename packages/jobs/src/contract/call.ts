import { addAbortListener } from 'node:events';
import { PortError } from '@ports/core';
import { LONGEST_TIMER, now } from './clock.js';
import { reviveFailure } from './failure.js';
import { IdTable } from './id-table.js';

const LAST_ID = 2 ** 31 - 1;

/** The id that stands for a count: 1 or more, so that an answer can carry it negated. */
export const toId = (count: number): number => count & LAST_ID || LAST_ID;

export function timedOut(): PortError {
  const message = 'the job had no result in time; allow longer, or add servers';
  return new PortError('ETIMEDOUT', 'job_request', message);
}

/** One request, until it settles. */
export class Call {
  id = 0;
  nextInBucket: Call | undefined = undefined;
  /** Set by the transport: keeps the job from running, as far as it still can. */
  withdraw: (() => void) | undefined = undefined;
  timer: NodeJS.Timeout | undefined = undefined;
  readonly deadline: number;

  constructor(
    readonly resolve: (result: never) => void,
    readonly reject: (error: unknown) => void,
    readonly timeout: number,
    readonly signal: AbortSignal | undefined,
  ) {
    this.deadline = timeout === Infinity ? Infinity : now() + timeout;
  }
}

/** One requester's unsettled calls. Whatever takes a call out of here settles it. */
export class Calls {
  private readonly byId = new IdTable<Call>();
  /** One listener for a signal, however many calls share it: Node warns from the eleventh. */
  private readonly bySignal = new Map<AbortSignal, { ids: Set<number>; listener: Disposable }>();
  private readonly awaitingIdle: (() => void)[] = [];

  constructor(
    private readonly owner: {
      /** The first call has come, or the last has gone. */
      setBusy?(busy: boolean): void;
      cancelled(call: Call): void;
    },
  ) {}

  get size(): number {
    return this.byId.size;
  }

  add(call: Call): void {
    this.byId.add(call);
    if (this.size === 1) this.owner.setBusy?.(true);
    if (call.deadline < Infinity) this.startTimer(call);
    if (call.signal) this.listenTo(call.signal).add(call.id);
  }

  /** @param code The call's id for a result, and its negative for a failure. */
  answer(code: number, value: unknown): void {
    if (code > 0) this.take(code)?.resolve(value as never);
    else this.take(-code)?.reject(reviveFailure(value));
  }

  fail(id: number, error: unknown): void {
    this.take(id)?.reject(error);
  }

  /** Their jobs still run. */
  failAll(error: unknown): void {
    for (const id of this.byId.ids) this.fail(id, error);
  }

  cancelAll(reason: unknown): void {
    for (const id of this.byId.ids) this.cancel(id, reason);
  }

  /** Resolves once no call is left. */
  async idle(): Promise<void> {
    if (this.size > 0) await new Promise<void>((resolve) => this.awaitingIdle.push(resolve));
  }

  private cancel(id: number, reason: unknown): void {
    const call = this.take(id);
    if (!call) return;
    this.owner.cancelled(call);
    call.reject(reason);
  }

  private take(id: number): Call | undefined {
    const call = this.byId.take(id);
    if (!call) return undefined;
    if (call.timer) clearTimeout(call.timer);
    if (call.signal) this.stopListening(call.signal, id);
    if (this.byId.size === 0) {
      this.owner.setBusy?.(false);
      while (this.awaitingIdle.length > 0) this.awaitingIdle.pop()!();
    }
    return call;
  }

  private startTimer(call: Call): void {
    // Node's timers run on a rounded clock and can wake early.
    const expire = (): void =>
      now() < call.deadline ? this.startTimer(call) : this.cancel(call.id, timedOut());
    const left = Math.max(1, Math.ceil(call.deadline - now()));
    call.timer = setTimeout(expire, Math.min(left, LONGEST_TIMER));
  }

  private listenTo(signal: AbortSignal): Set<number> {
    const known = this.bySignal.get(signal);
    if (known) return known.ids;
    const ids = new Set<number>();
    const listener = addAbortListener(signal, () => {
      for (const id of ids) this.cancel(id, signal.reason);
    });
    this.bySignal.set(signal, { ids, listener });
    return ids;
  }

  private stopListening(signal: AbortSignal, id: number): void {
    const { ids, listener } = this.bySignal.get(signal)!;
    ids.delete(id);
    if (ids.size > 0) return;
    listener[Symbol.dispose]();
    this.bySignal.delete(signal);
  }
}
