import { ask, type Pollable } from './driver.js';
import { meansClosed } from './errors.js';
import {
  POLLNVAL,
  POLLOUT,
  POLLPRI,
  POLLRDBAND,
  POLLWRBAND,
  READABLE,
  UNMASKABLE,
} from './flags.js';
import { Poller } from './poller.js';
import { checkWaitOptions, Sleeper, type WaitOptions } from './sleeper.js';
import { checkBits, checkDevice, checkOptions, invalid, isObject } from './validate.js';

/** One device to look at. */
export interface PollEntry {
  /** An entry without a device is skipped. */
  device: Pollable | null | undefined;
  /** The `POLL*` conditions of interest. */
  events: number;
  /** Overwritten with the conditions that hold. */
  revents?: number;
}

const REQUESTABLE = READABLE | UNMASKABLE | POLLPRI | POLLOUT | POLLRDBAND | POLLWRBAND | POLLNVAL;

/** The state of one entry during one call. The caller may change the entry meanwhile. */
class Probe {
  revents = 0;
  readonly #entry: PollEntry;
  readonly #name: string;
  readonly #device: Pollable | undefined;
  readonly #events: number;
  readonly #poller: Poller | undefined;
  #woken = false;

  /** Without `wake` it subscribes to nothing. */
  constructor(entry: PollEntry, index: number, wake: (() => void) | undefined) {
    this.#entry = entry;
    this.#name = `entries[${index}]`;
    if (!isObject(entry) || !('device' in entry)) {
      throw invalid('poll', this.#name, 'an object { device, events }', entry);
    }
    checkBits('poll', `${this.#name}.events`, entry.events);
    this.#events = entry.events & REQUESTABLE;
    this.#device = entry.device ?? undefined;
    if (this.#device === undefined) return;
    checkDevice('poll', `${this.#name}.device`, this.#device);
    if (!wake) return;
    this.#poller = new Poller(this.#device, () => {
      this.#woken = true;
      wake();
    });
  }

  look(): void {
    if (!this.#device || (this.#poller?.subscribed && !this.#woken)) return;
    this.#woken = false;
    try {
      this.revents = this.#poller?.check(this.#events) ?? ask(this.#device, this.#events).revents;
    } catch (error) {
      if (!meansClosed(error)) throw error;
      this.revents = POLLNVAL;
    }
  }

  publish(): void {
    if (!Reflect.set(this.#entry, 'revents', this.revents)) {
      throw invalid('poll', this.#name, 'writable', this.#entry);
    }
  }

  stop(): void {
    this.#poller?.stop();
  }
}

/**
 * Waits until a device is ready, overwrites every entry's `revents`, and resolves with the number
 * of entries that have any: 0 after a time-out. It is level-triggered, and ignores `POLLET` and
 * `POLLRDHUP`. A closed device has `POLLNVAL`.
 *
 * Rejects, with no `revents` written, with what a `chpoll` throws, with the signal's reason, or
 * with `EINVAL` for a wrong argument.
 */
export function poll(entries: readonly PollEntry[], options: WaitOptions = {}): Promise<number> {
  return new Promise((resolve, reject) => {
    if (!Array.isArray(entries)) throw invalid('poll', 'entries', 'an array', entries);
    checkOptions('poll', 'options', options, ['timeout', 'signal']);
    checkWaitOptions('poll', options);

    const wake = options.timeout === 0 ? undefined : (): void => sleeper.wake();
    const probes = Array.from(entries, (entry: PollEntry, index) => new Probe(entry, index, wake));
    const publish = (ready: number): number => {
      for (const probe of probes) probe.publish();
      return ready;
    };
    const scan = (): number | undefined => {
      let ready = 0;
      for (const probe of probes) {
        probe.look();
        if (probe.revents !== 0) ready++;
      }
      return ready > 0 ? publish(ready) : undefined;
    };
    const end = (): void => probes.forEach((probe) => probe.stop());
    const sleeper = new Sleeper({ scan, nothing: () => publish(0), end }, resolve, reject);
    sleeper.start(options);
  });
}
