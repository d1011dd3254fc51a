import { type ChpollResult, Epoll, EPOLLIN, Pollhead, POLLIN, pollwakeup } from '@ports/ddi-chpoll';
import { medians, rate, type Row, short, type Trial } from '../harness.js';

const WAITS = 100_000;
/** A prime, so that the ready device wanders over the whole set and out of the CPU's cache. */
const WANDERING = 7919;

class Bell {
  ringing = false;
  readonly #pollhead = new Pollhead();

  chpoll(events: number): ChpollResult {
    return { revents: this.ringing ? events & POLLIN : 0, pollhead: this.#pollhead };
  }

  ring(): void {
    this.ringing = true;
    pollwakeup(this.#pollhead, POLLIN);
  }
}

/** @param stride How far the next ready device is from the last. */
function oneReadyAmong(count: number, stride: number): Trial {
  const epoll = new Epoll<Bell>();
  const bells = Array.from({ length: count }, () => new Bell());
  for (const bell of bells) epoll.add(bell, EPOLLIN, bell);
  return () =>
    rate(WAITS, async () => {
      for (let wait = 0; wait < WAITS; wait++) {
        const bell = bells[(count / 2 + wait * stride) % count];
        bell.ring();
        const events = await epoll.wait();
        if (events.length !== 1 || events[0].data !== bell) throw new Error('wrong report');
        bell.ringing = false;
      }
    });
}

async function scaling(work: string, stride: number, target?: Row['target']): Promise<Row> {
  const [many, few] = await medians([100_000, 100].map((count) => oneReadyAmong(count, stride)));
  const detail = `${short(many)} against ${short(few)} waits/s`;
  return { work, peer: 'the same among 100', value: few / many, unit: 'x', target, detail };
}

export async function* run(): AsyncIterable<Row> {
  yield await scaling('cost of an Epoll wait with 1 ready device among 100,000', 0, { atMost: 2 });
  yield await scaling(
    'cost of an Epoll wait with a different 1 of 100,000 ready each time',
    WANDERING,
  );
}
