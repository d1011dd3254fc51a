import { setImmediate } from 'node:timers/promises';
import type { Feed } from './feed.js';
import { DEFAULT_INTERVAL, type TailOptions, WIND_DOWN } from './options.js';
import { Selector } from './selector.js';
import { WIDEST_PIPE } from './wide-pipe.js';

/** A FIFO whose writer stays has given its first part when it has been quiet for so long. */
const LULL = 500;

export interface FeedSink {
  print(data: Buffer): Promise<unknown>;
  /** The extent has been printed. It may be called again. */
  onExtent(): void;
}

/** Prints a feed until it ends, or until a moment after `stop`. */
export async function copyFeed(
  feed: Feed,
  sink: FeedSink,
  options: TailOptions,
  stop: AbortSignal,
): Promise<void> {
  const selector = new Selector(options);
  const print = (data: Buffer): unknown => data.length > 0 && sink.print(data);
  let dataAt = Infinity;
  let deadline = Infinity;
  // What was waiting in the pipe at the deadline is still printed.
  let overdue = 0;
  for (let pause = 1; overdue < WIDEST_PIPE;) {
    const now = performance.now();
    if (stop.aborted) deadline = Math.min(deadline, now + WIND_DOWN);
    const chunk = feed.read();
    if (typeof chunk !== 'string') {
      if (now > deadline) overdue += chunk.length;
      await print(selector.push(chunk));
      // A feed that is never empty must not keep signals and timers waiting.
      await setImmediate();
      dataAt = performance.now();
      pause = 1;
      continue;
    }
    if (chunk === 'end' && !feed.isEndless) {
      await print(selector.release());
      return void (await print(selector.finish()));
    }
    if (now > deadline || (stop.aborted && feed.isEndless)) break;
    // A FIFO also reads as ended before its first writer.
    const hasEnded = chunk === 'end' && (dataAt < Infinity || !feed.stats?.isFIFO());
    if (hasEnded || (feed.isEndless && now - dataAt >= LULL)) await print(selector.release());
    if (chunk === 'end' || options.extent.fromStart) sink.onExtent();
    await feed.wait(pause);
    pause = Math.min(2 * pause, options.interval ?? DEFAULT_INTERVAL, LULL);
  }
  await print(selector.release());
}
