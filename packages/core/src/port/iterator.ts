import { inspect } from 'node:util';
import { ExhaustedError } from '../contract/errors.js';
import { showAs } from '../contract/show.js';
import type { Engine } from '../engine/engine.js';
import type { SourceEvent } from '../contract/event.js';
import { paced } from '../event-loop/pacer.js';
import { type FetchRequest, resultOf } from '../waiting/request.js';
import { CallbackWaiter, type Waiter } from '../waiting/waiter.js';

const finished = (): IteratorReturnResult<undefined> => ({ done: true, value: undefined });

/**
 * Fetches once for each `next()`. Not an async generator, because that would queue `return()`
 * behind a waiting `next()`, which would then swallow an event.
 */
export class PortIterator<Item> implements AsyncIterableIterator<Item> {
  readonly #engine: Engine;
  readonly #request: FetchRequest;
  readonly #waiters = new Set<Waiter>();
  #done = false;

  constructor(engine: Engine, request: FetchRequest) {
    this.#engine = engine;
    this.#request = request;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Item, undefined>> {
    if (this.#done || this.#engine.closed) return Promise.resolve(finished());
    const { dispatcher } = this.#engine;
    try {
      const events = dispatcher.tryFetch(this.#request);
      return events ? Promise.resolve(this.#yield(events, dispatcher.fetchedAlert)) : this.#wait();
    } catch (error) {
      return Promise.reject(error);
    }
  }

  return(): Promise<IteratorResult<Item, undefined>> {
    this.#done = true;
    for (const waiter of this.#waiters) waiter.abort(undefined);
    return Promise.resolve(finished());
  }

  [inspect.custom](): object {
    const { min, max, linger } = this.#request;
    const done = this.#done || this.#engine.closed;
    return showAs('PortIterator', { min, max, linger, waiting: this.#waiters.size > 0, done });
  }

  #wait(): Promise<IteratorResult<Item, undefined>> {
    return new Promise((resolve, reject) => {
      const waiter = new CallbackWaiter(
        this.#request,
        (events, isAlert) => {
          this.#waiters.delete(waiter);
          resolve(isAlert && this.#done ? finished() : this.#yield(events, isAlert));
        },
        (error) => {
          this.#waiters.delete(waiter);
          if (error instanceof ExhaustedError) this.#done = true;
          if (this.#done || this.#engine.closed) resolve(finished());
          else reject(error);
        },
      );
      this.#waiters.add(waiter);
      this.#engine.dispatcher.wait(waiter);
    });
  }

  #yield(
    events: SourceEvent[],
    isAlert: boolean,
  ): IteratorYieldResult<Item> | Promise<IteratorYieldResult<Item>> {
    if (isAlert) this.#done = true;
    return paced<IteratorYieldResult<Item>>({
      done: false,
      value: resultOf(this.#request, events) as Item,
    });
  }
}
