import { addAbortListener } from 'node:events';
import type { Port, SourceHost, UserOf } from '@ports/core';
import { checkEvents, checkOptions, checkSignal } from '@ports/core/validate';
import { type Input, openInput } from './input.js';
import { checkAccepting, stateOf } from './source.js';

const SYSCALL = 'port_dispatch';

/**
 * Sends an event for each value, in order, waiting for room. It reads one value ahead at most, and
 * resolves with how many it sent.
 *
 * If it fails it releases `values`, as a `for await` that is left does, and the error's `sent` says
 * how many were sent. Rejects with `EPIPE`, `EBADF`, `EINVAL`, the signal's reason or the input's
 * own error; on a shared port also `EMSGSIZE`.
 */
export async function sendAll<U>(
  port: Port<U>,
  events: number,
  values: NoInfer<Iterable<UserOf<U, 'user'>> | AsyncIterable<UserOf<U, 'user'>>>,
  options?: { signal?: AbortSignal },
): Promise<number> {
  checkEvents(SYSCALL, events);
  const { signal } = checkOptions(SYSCALL, options, ['signal']);
  checkSignal(SYSCALL, signal);
  const feed = new Feed(openInput(SYSCALL, values), signal);
  const listener = signal && addAbortListener(signal, () => feed.interrupt());
  let feeds: Set<unknown> | undefined;
  try {
    const state = stateOf(port, SYSCALL);
    feeds = state.feeds.add(feed);
    return await feed.run(state.host, events);
  } catch (error) {
    await feed.release();
    // A reason that is not an object, or is frozen, cannot say it.
    if (Object(error) === error) Reflect.set(error as object, 'sent', feed.sent);
    throw error;
  } finally {
    feeds?.delete(feed);
    listener?.[Symbol.dispose]();
  }
}

/** One input on its way into a port. */
class Feed {
  sent = 0;
  private giveUpRead: ((nothing: undefined) => void) | undefined = undefined;
  private isReading = false;

  constructor(
    private readonly input: Input,
    private readonly signal: AbortSignal | undefined,
  ) {}

  async run(host: SourceHost, events: number): Promise<number> {
    const { input, signal } = this;
    const options = signal && { signal };
    for (;;) {
      if (signal?.aborted) throw signal.reason;
      checkAccepting(host);
      const step = input.isAsync ? await this.read() : (input.next() as IteratorResult<unknown>);
      if (!step) continue;
      if (step.done) return this.sent;
      await host.postWait(events, step.value, options);
      this.sent++;
    }
  }

  /** The port or the signal has said stop, and an idle input may never answer its read. */
  interrupt(): void {
    this.giveUpRead?.(undefined);
  }

  /** Never rejects: the first failure is the one to report. */
  async release(): Promise<void> {
    const released = Promise.allSettled([(async () => await this.input.release())()]);
    // A generator does not answer before the read that was given up.
    if (!this.isReading) await released;
  }

  private read(): Promise<IteratorResult<unknown> | undefined> {
    return new Promise((resolve, reject) => {
      this.giveUpRead = resolve;
      this.isReading = true;
      Promise.resolve(this.input.next()).then((step) => {
        this.isReading = false;
        resolve(step);
      }, reject);
    });
  }
}
