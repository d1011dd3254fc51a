import { type ChpollResult, Epoll, EPOLLIN, Pollhead, POLLIN, pollwakeup } from '@ports/ddi-chpoll';
import { medians, rate, type Row, short, type Trial } from '../harness.js';

const WAITS = 100_000;
/** A prime, so that the ready device wanders over the whole set instead of staying in the cache. */
const STRIDE = 7919;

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

function oneReadyAmong(count: number): Trial {
  const epoll = new Epoll<Bell>();
  const bells = Array.from({ length: count }, () => new Bell());
  for (const bell of bells) epoll.add(bell, EPOLLIN, bell);
  return () =>
    rate(WAITS, async () => {
      for (let wait = 0; wait < WAITS; wait++) {
        const bell = bells[(wait * STRIDE) % count];
        bell.ring();
        const events = await epoll.wait();
        if (events.length !== 1 || events[0].data !== bell) throw new Error('wrong report');
        bell.ringing = false;
      }
    });
}

export async function* run(): AsyncIterable<Row> {
  const [many, few] = await medians([oneReadyAmong(100_000), oneReadyAmong(100)]);
  yield {
    work: 'cost of an Epoll wait with 1 ready device among 100,000',
    peer: 'the same among 100',
    value: few / many,
    unit: 'x',
    target: { atMost: 2 },
    detail: `${short(many)} against ${short(few)} waits/s`,
  };
}
