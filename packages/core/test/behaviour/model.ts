import { clearAlert, setAlert } from '@ports/source-alert';
import { sendMany, sendWait, trySend } from '@ports/source-user';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { turn } from '../../../../tools/testing/helpers.js';
import { bits, hostOn, type PortFactory } from './kit.js';

const CAPACITY = 5;
const QUOTA = 3;

/** The rules on plain arrays. Events are numbers, and a call's outcome is stored under its id. */
class Model {
  queue: number[] = [];
  slotIds = new Set<number>();
  waiters: { id: number; min: number; max: number }[] = [];
  senders: number[] = [];
  outcomes: Record<number, unknown> = {};
  alert = 0;
  ended = false;
  /** A sender has run into the quota, and nothing has left since. */
  jammed = false;
  counts = { sent: 0, delivered: 0, refused: 0 };

  constructor(readonly quota: number) {}

  get isOverQuota() {
    return this.queue.filter((id) => !this.slotIds.has(id)).length >= this.quota;
  }

  push(id: number) {
    if (this.queue.length === CAPACITY) return false;
    this.queue.push(id);
    return ++this.counts.sent > 0;
  }

  post(id: number) {
    this.jammed ||= this.isOverQuota;
    return !this.isOverQuota && this.push(id);
  }

  trySend(id: number) {
    if (this.ended) return 'EPIPE';
    return this.post(id) || !++this.counts.refused;
  }

  sendMany(id: number, count: number) {
    if (this.ended) return 'EPIPE';
    return Array.from({ length: count }, () => this.trySend(id)).filter(Boolean).length;
  }

  sendSlot(id: number) {
    this.slotIds.add(id);
    if (!this.ended && !this.push(id)) this.counts.refused++;
  }

  sendWait(id: number) {
    if (this.ended) return this.end([id], 'EPIPE');
    this.senders.push(id);
    this.admit();
  }

  admit() {
    while (this.senders.length > 0 && this.post(this.senders[0])) {
      this.outcomes[this.senders.shift()!] = 'sent';
    }
  }

  take(max: number) {
    if (this.alert) return [this.alert];
    const events = this.queue.splice(0, max);
    this.counts.delivered += events.length;
    if (events.length > 0) this.jammed = false;
    this.admit();
    return events;
  }

  isMet(min: number) {
    return this.queue.length >= (this.ended || this.jammed ? 1 : min);
  }

  getn(id: number, min: number, max: number) {
    if (this.alert || this.isMet(min)) this.outcomes[id] = this.take(max);
    else if (this.ended) this.outcomes[id] = 'EPIPE';
    else this.waiters = [...this.waiters, { id, min, max }].sort((a, b) => a.min - b.min);
  }

  withdraw(id: number) {
    const found = this.queue.includes(id);
    this.queue = this.queue.filter((queued) => queued !== id);
    if (found) this.jammed = false;
    this.admit();
    return found;
  }

  end(ids: number[], outcome: unknown) {
    for (const id of ids) this.outcomes[id] ??= outcome;
    this.waiters = this.waiters.filter(({ id }) => !ids.includes(id));
    this.senders = this.senders.filter((id) => !ids.includes(id));
  }

  get waiterIds() {
    return this.waiters.map(({ id }) => id);
  }

  serve() {
    while (this.waiters.length > 0 && this.isMet(this.waiters[0].min)) {
      const { id, max } = this.waiters.shift()!;
      this.outcomes[id] = this.take(max);
    }
    if (this.ended && this.queue.length === 0) this.end(this.waiterIds, 'EPIPE');
  }
}

const weights = {
  send: 5,
  sendMany: 2,
  end: 1,
  slot: 4,
  sendWait: 3,
  getn: 4,
  get: 4,
  tryGetn: 2,
  withdraw: 2,
  abort: 2,
  alert: 1,
  clear: 3,
  turn: 4,
};
const step = fc.record({
  action: fc.constantFrom(...Object.entries(weights).flatMap(([name, n]) => Array(n).fill(name))),
  a: fc.integer({ min: 1, max: 4 }),
  b: fc.nat(3),
});

function resultOf(call) {
  try {
    return call();
  } catch (error) {
    return error.code;
  }
}

export function model(open: PortFactory) {
  it('agrees with a simple model on random calls, up to an end or a close at any point', async () => {
    const property = fc.asyncProperty(
      fc.array(step, { maxLength: 60, size: 'max' }),
      fc.boolean(),
      async (steps, hasQuota) => {
        const port = open({ maxEvents: CAPACITY, quotas: hasQuota ? { user: QUOTA } : undefined });
        const host = hostOn(port);
        const model = new Model(hasQuota ? QUOTA : Infinity);
        const outcomes: Record<number, unknown> = {};
        const slots = [];
        const calls = [];
        const start = (id, call) => {
          const controller = new AbortController();
          calls.unshift({ id, controller });
          call(controller.signal).then(
            (events) => (outcomes[id] = events ? bits(events) : 'sent'),
            (error) => (outcomes[id] = error.code ?? error),
          );
        };
        const actions = {
          send: (id) => expect(resultOf(() => trySend(port, id))).toBe(model.trySend(id)),
          sendMany: (id, count) =>
            expect(resultOf(() => sendMany(port, id, Array(count).fill(id)))).toBe(
              model.sendMany(id, count),
            ),
          slot(id) {
            const slot = model.ended ? host.alloc() : host.tryAlloc();
            model.sendSlot(id);
            slot?.send(id);
            if (model.ended) slot.free();
            else if (slot) slots.unshift({ id, slot });
          },
          // Rarely, or most runs would be spent on an ended port.
          end(_, chance) {
            if (chance > 2) return;
            port.end();
            model.ended = true;
            model.end(model.senders, 'EPIPE');
          },
          sendWait(id) {
            start(id, (signal) => sendWait(port, id, undefined, { signal }));
            model.sendWait(id);
          },
          getn(id, min, extra) {
            start(id, (signal) => port.getn({ min, max: min + extra, signal }));
            model.getn(id, min, min + extra);
          },
          get(id) {
            start(id, () => port.get().then((event) => [event]));
            calls.shift();
            model.getn(id, 1, 1);
          },
          tryGetn: (_, max) => expect(bits(port.tryGetn(max))).toEqual(model.take(max)),
          withdraw(_, __, index) {
            if (!slots[index]) return;
            expect(slots[index].slot.withdraw()).toBe(model.withdraw(slots[index].id));
            slots[index].slot.free();
          },
          abort(_, __, index) {
            calls[index]?.controller.abort('aborted');
            if (calls[index]) model.end([calls[index].id], 'aborted');
          },
          alert(id) {
            setAlert(port, -id);
            model.end(model.waiterIds, [(model.alert = -id)]);
          },
          clear: () => (clearAlert(port), (model.alert = 0)),
        };

        for (const [index, { action, a, b }] of steps.entries()) {
          if (action === 'turn') {
            await turn();
            model.serve();
            expect(outcomes).toEqual(model.outcomes);
          } else {
            actions[action](index + 1, a, b);
          }
          const { length } = model.queue;
          expect(port.stats()).toMatchObject({
            pending: length,
            reserved: length,
            waiters: model.waiters.length,
            waitingSenders: model.senders.length,
            ended: model.ended,
            ...model.counts,
          });
        }
        await Promise.all([port.close(), turn()]);
        model.end([...model.waiterIds, ...model.senders], 'EBADF');
        expect(outcomes).toEqual(model.outcomes);
      },
    );
    await fc.assert(property, { numRuns: 300 });
  });
}
