import { clearAlert, setAlert } from '@ports/source-alert';
import { sendWait, trySend } from '@ports/source-user';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { turn } from '../../../../tools/testing/helpers.js';
import { bits, hostOn, type PortFactory } from './kit.js';

const CAPACITY = 5;

/** The rules on plain arrays. Events are numbers, and a call's outcome is stored under its id. */
class Model {
  queue: number[] = [];
  waiters: { id: number; min: number; max: number }[] = [];
  senders: number[] = [];
  outcomes: Record<number, unknown> = {};
  alert = 0;

  trySend(id: number) {
    return this.queue.length < CAPACITY && this.queue.push(id) > 0;
  }

  sendWait(id: number) {
    this.senders.push(id);
    this.admit();
  }

  admit() {
    while (this.senders.length > 0 && this.trySend(this.senders[0])) {
      this.outcomes[this.senders.shift()!] = 'sent';
    }
  }

  take(max: number) {
    const events = this.alert ? [this.alert] : this.queue.splice(0, max);
    this.admit();
    return events;
  }

  getn(id: number, min: number, max: number) {
    if (this.alert || this.queue.length >= min) this.outcomes[id] = this.take(max);
    else this.waiters = [...this.waiters, { id, min, max }].sort((a, b) => a.min - b.min);
  }

  withdraw(id: number) {
    const found = this.queue.includes(id);
    this.queue = this.queue.filter((queued) => queued !== id);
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
    while (this.waiters.length > 0 && this.queue.length >= this.waiters[0].min) {
      const { id, max } = this.waiters.shift()!;
      this.outcomes[id] = this.take(max);
    }
  }
}

const weights = {
  send: 5,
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

export function model(open: PortFactory) {
  it('agrees with a simple model on random calls, up to a close at any point', async () => {
    const property = fc.asyncProperty(
      fc.array(step, { maxLength: 60, size: 'max' }),
      async (steps) => {
        const port = open({ maxEvents: CAPACITY });
        const host = hostOn(port);
        const model = new Model();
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
          send: (id) => expect(trySend(port, id)).toBe(model.trySend(id)),
          slot(id) {
            const slot = host.tryAlloc();
            expect(slot !== undefined).toBe(model.trySend(id));
            slot?.send(id);
            if (slot) slots.unshift({ id, slot });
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
          });
        }
        await Promise.all([port.close(), turn()]);
        model.end([...model.waiterIds, ...model.senders], 'EBADF');
        expect(outcomes).toEqual(model.outcomes);
      },
    );
    await fc.assert(property, { numRuns: 200 });
  });
}
