import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createPort } from '@ports/core';
import { setStatInterval } from '@ports/source-file';
import { createTimer } from '@ports/source-timer';
import { send } from '@ports/source-user';
import { codeOf, notice, OutputClosed, reasonOf, UsageError } from '../errors.js';
import { isOutputFile, onReaderGone } from '../output.js';
import { Stop } from '../stop.js';
import { copyFeed } from './copy-feed.js';
import { isFeed, openFeed } from './feed.js';
import { Glob } from './glob.js';
import { Logs, refuseOutput } from './logs.js';
import { DEFAULT_INTERVAL, type TailOptions, WIND_DOWN } from './options.js';
import { Printer } from './printer.js';
import { StateFile } from './state-file.js';
import { widenOutputPipe } from './wide-pipe.js';

/** How much output a kill can have repeated. */
const SAVE_EVERY = 200;
/** With many files or a slow disk it saves less often, so as to take no more of the time. */
const SAVING_SHARE = 0.1;
/** After so much output, loading native code is likely to pay. */
const BULK = 8 * 2 ** 20;

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** One run of the command. Logs come as events, each written before the next is taken. */
class Tail {
  private readonly port = createPort();
  private readonly saveTimer = createTimer(this.port);
  private readonly printer: Printer;
  private readonly logs: Logs;
  private readonly state: StateFile | undefined;
  private readonly globs: Glob[];
  private readonly stopping = new AbortController();
  private readonly feeds: Promise<void>[] = [];
  /** The inputs that have not had their first turn, in the order in which they were given. */
  private readonly waiting = new Map<string, () => Promise<unknown>>();
  private saveEvery = SAVE_EVERY;
  private hasReadFeed = false;
  private fail: (error: unknown) => void = () => {};

  constructor(private readonly options: TailOptions) {
    this.globs = options.globs.map((pattern) => new Glob(pattern));
    this.state = options.state === undefined ? undefined : new StateFile(options.state);
    this.printer = new Printer(options);
    this.logs = new Logs(this.port, this.globs, options, this.state);
    setStatInterval(this.port, options.interval);
  }

  async run(given: readonly string[]): Promise<number> {
    const { logs, globs } = this;
    const feeds = new Set(given.filter(isFeed));
    if (this.state && feeds.size > 0) {
      throw new UsageError(`--state cannot resume '${[...feeds][0]}', which is no regular file`);
    }
    const names = given.filter(
      (name) => feeds.has(name) || !globs.some((glob) => glob.matches(name)),
    );
    const paths = logs.followNamed(names.filter((name) => !feeds.has(name)));
    // Only now, so that a signal still ends a long search for the first line.
    const stop = new Stop();
    stop.signal.addEventListener('abort', () => this.stopping.abort());
    if (this.options.for !== undefined) stop.after(this.options.for, true);
    const hasOnlyFeeds = paths.every((path) => logs.isRefused(path)) && globs.length === 0;
    this.lineUp(names, feeds, [...paths]);
    await Promise.all(globs.map((glob) => glob.findDirectories(logs)));
    this.save();

    await new Promise<void>((resolve, reject) => {
      this.fail = reject;
      onReaderGone(() => reject(new OutputClosed()));
      this.copy(stop).then(resolve, reject);
      this.finish(hasOnlyFeeds).catch(reject);
    });
    const hasRead = this.hasReadFeed || logs.opened.size > 0 || globs.length > 0;
    return stop.exitCode || (hasRead ? 0 : 1);
  }

  /** Each input's first part is printed in its turn, with a header even if it is empty. */
  private lineUp(names: readonly string[], feeds: ReadonlySet<string>, paths: string[]): void {
    const { logs, printer, waiting } = this;
    let isLastPresent = true;
    for (const name of names) {
      const input = feeds.has(name) ? name : paths.shift()!;
      isLastPresent = feeds.has(name) || logs.present.has(input);
      if (feeds.has(name)) waiting.set(input, () => this.startFeed(name));
      else if (isLastPresent) waiting.set(input, () => printer.print(input, name));
    }
    // GNU tail goes on as if the last name had been printed, even if that file is missing.
    if (!isLastPresent) waiting.set('', () => Promise.resolve(printer.forgetInput()));
  }

  /** Gives the inputs their first turns, up to this one or all. */
  private async openUpTo(last?: string): Promise<void> {
    for (const [input, open] of this.waiting) {
      await open();
      this.waiting.delete(input);
      if (input === last) return;
    }
  }

  private async copy(stop: Stop): Promise<void> {
    const { port, logs, saveTimer } = this;
    let cutOffAt = Infinity;
    let printed = 0;
    for await (const event of port) {
      if (stop.alert) cutOffAt = Math.min(cutOffAt, performance.now() + WIND_DOWN);
      if (stop.alert && performance.now() > cutOffAt) port.end();
      if (event.source === 'log') {
        const { path, data } = event.object;
        if (this.waiting.has(path)) await this.openUpTo(path);
        await this.printer.print(path, logs.nameOf(path), data);
        // What a reader leaves in the pipe is lost to a later run, so with a state it stays narrow.
        if (printed < BULK && (printed += data.length) >= BULK && !this.state) widenOutputPipe();
        if (this.state && saveTimer.get().remaining === 0) saveTimer.set({ after: this.saveEvery });
      } else if (event.source === 'timer') {
        this.save();
      } else if (event.source === 'user') {
        await this.openUpTo();
        (event.user as () => void)();
      }
    }
    this.save();
    await Promise.all(this.feeds);
  }

  /** Waits for a reason to stop, and ends the port when all that was written by then is printed. */
  private async finish(hasOnlyFeeds: boolean): Promise<void> {
    const { port, options, stopping } = this;
    const stopped = stopping.signal.aborted ? Promise.resolve() : once(stopping.signal, 'abort');
    if (options.pids.length > 0) void this.awaitProcesses();
    await this.logs.caughtUp();
    if (port.ended) return;
    await new Promise((resolve) => send(port, 0, resolve));
    await Promise.race(hasOnlyFeeds ? [stopped, Promise.all(this.feeds)] : [stopped]);
    await this.logs.caughtUp();
    port.end();
  }

  private async awaitProcesses(): Promise<void> {
    const { pids, interval = DEFAULT_INTERVAL } = this.options;
    while (pids.some(isRunning)) await sleep(Math.min(interval, 2 ** 31 - 1));
    this.stopping.abort();
  }

  /** Resolves when the feed's first part has been printed, or is taking too long to hold up the rest. */
  private async startFeed(name: string): Promise<void> {
    const title = name === '-' ? 'standard input' : name;
    const complain = (error: unknown): void => notice(`cannot read '${title}': ${reasonOf(error)}`);
    let feed;
    try {
      feed = openFeed(name);
    } catch (error) {
      return complain(error);
    }
    // What is written to a terminal or a socket is not read back from it.
    if (feed.stats && (feed.stats.isFile() || feed.stats.isFIFO()) && isOutputFile(feed.stats)) {
      return refuseOutput(title);
    }
    await this.printer.print(name, title);
    await new Promise<void>((onExtent) => {
      const print = (data: Buffer): Promise<unknown> =>
        this.printer.print(name, title, data).catch(this.fail);
      const copying = copyFeed(feed, { print, onExtent }, this.options, this.stopping.signal);
      this.feeds.push(
        copying.then(() => void (this.hasReadFeed = true), complain).finally(onExtent),
      );
      setTimeout(onExtent, WIND_DOWN);
    });
  }

  private save(): void {
    const start = performance.now();
    this.state?.save(this.logs.checkpoints);
    this.saveEvery = Math.max(SAVE_EVERY, (performance.now() - start) / SAVING_SHARE);
  }
}

/** `ports tail`. */
export async function tail(names: readonly string[], options: TailOptions): Promise<number> {
  return new Tail(options).run(names);
}
