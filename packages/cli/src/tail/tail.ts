import { createPort, type PortEvent } from '@ports/core';
import { aioRead } from '@ports/source-aio';
import { alertOnSignals, clearAlert } from '@ports/source-alert';
import { FILE_ATTRIB, FILE_MODIFIED, followFile } from '@ports/source-file';
import { createTimer } from '@ports/source-timer';
import { notice, reasonOf, UsageError } from '../errors.js';
import { exitIfOutputStalls } from '../output.js';
import { exitCodeFor, STOP_SIGNALS } from '../signals.js';
import { Copier, type Read } from './copier.js';
import type { Extent } from './extent.js';
import { FollowedFile } from './followed-file.js';
import { findStart, type ReadAt } from './start.js';

export interface TailOptions {
  extent: Extent;
  headers: boolean;
  for?: number;
}

/** For what no follower reports. */
const POLL_EVERY = 200;
/** How long the output may run on after a signal, to finish what had been written by then. */
const WIND_DOWN = 500;

/**
 * Two loops share one port. One takes events and never waits for anything else, so a rotation is
 * seen at once however slow the reader is. The other copies, at the reader's pace.
 */
class Tail {
  /** Each request's `user` is what to do when its event comes. */
  private readonly port = createPort<() => void>();
  private readonly files: FollowedFile[];
  private readonly changed = new Set<FollowedFile>();
  /** Those whose follower could not be set up. */
  private readonly unfollowed = new Set<FollowedFile>();
  private readonly copier: Copier;
  private readonly pollTimer = createTimer(this.port, { user: () => this.poll() });
  private wakeCopier = (): void => {};
  private stopping = false;
  private cutOffAt = Infinity;
  private exitCode = 0;

  constructor(
    paths: readonly string[],
    private readonly options: TailOptions,
  ) {
    this.files = paths.map((path) => new FollowedFile(path));
    this.copier = new Copier(this.read, options.headers, () => this.isCutShort);
  }

  async run(): Promise<number> {
    const { port, options } = this;
    try {
      alertOnSignals(port, STOP_SIGNALS);
      for (const file of this.files) this.follow(file);
      if (options.for !== undefined)
        createTimer(port, { after: options.for, user: () => this.stop() });
      await Promise.race([this.copy(), this.dispatch()]);
      return this.exitCode;
    } finally {
      await port.close();
    }
  }

  private get isCutShort(): boolean {
    return performance.now() > this.cutOffAt;
  }

  private follow(file: FollowedFile): void {
    try {
      followFile(this.port, file.path, FILE_MODIFIED | FILE_ATTRIB, () => this.look(file));
    } catch (error) {
      notice(`polling '${file.path}': ${reasonOf(error)}`);
      this.unfollowed.add(file);
    }
    file.open();
  }

  private async dispatch(): Promise<void> {
    while (!this.port.closed) {
      for (const event of await this.port.getn()) {
        if (event.source === 'alert') this.onSignal(event);
        else event.user();
      }
    }
  }

  private async copy(): Promise<void> {
    await this.printEnds();
    for (let isLastRound = false; !isLastRound;) {
      if (this.changed.size === 0) {
        await this.copier.flush();
        await this.idle();
      }
      isLastRound = this.stopping;
      for (const file of [...this.changed]) {
        this.changed.delete(file);
        await this.copier.catchUp(file);
        if (!file.prune() || !file.isBehind) continue;
        this.look(file);
        isLastRound = false;
      }
    }
    await this.copier.flush();
  }

  private async printEnds(): Promise<void> {
    // A file that appears from here on is printed whole.
    const present = this.files.flatMap((file) =>
      file.generations.map((first) => ({ file, first })),
    );
    for (const { file, first } of present) {
      const readAt: ReadAt = async (position, length) =>
        this.isCutShort
          ? Buffer.alloc(0)
          : this.read(first.fd, Buffer.allocUnsafe(length), position);
      first.offset = await findStart(readAt, Number(first.opened.size), this.options.extent);
      await this.copier.announce(file);
      await this.copier.catchUp(file);
    }
    // GNU tail goes on as if the last name had been printed, even if that file is missing.
    if (present.at(-1)?.file !== this.files.at(-1)) this.copier.current = undefined;
  }

  private idle(): Promise<void> | undefined {
    if (this.changed.size > 0 || this.stopping) return undefined;
    if (this.files.some(this.needsPolling)) this.pollSoon();
    return new Promise((resolve) => (this.wakeCopier = resolve));
  }

  private look(file: FollowedFile): void {
    file.look();
    this.changed.add(file);
    if (this.needsPolling(file)) this.pollSoon();
    this.wakeCopier();
  }

  private poll(): void {
    for (const file of this.files.filter(this.needsPolling)) this.look(file);
  }

  private pollSoon(): void {
    if (this.pollTimer.get().remaining === 0) this.pollTimer.set({ after: POLL_EVERY });
  }

  private readonly needsPolling = (file: FollowedFile): boolean =>
    file.needsPolling || this.unfollowed.has(file);

  private stop(): void {
    this.stopping = true;
    for (const file of this.files) this.look(file);
  }

  private onSignal({ events }: PortEvent): void {
    // Reads must still be able to report.
    clearAlert(this.port);
    if (this.exitCode !== 0) return;
    this.exitCode = exitCodeFor(events);
    this.cutOffAt = performance.now() + WIND_DOWN;
    exitIfOutputStalls(this.exitCode);
    this.stop();
  }

  private readonly read: Read = (fd, buffer, position) =>
    new Promise((resolve, reject) => {
      const user = (): void =>
        request.error ? reject(request.error) : resolve(buffer.subarray(0, request.bytes));
      const request = aioRead(this.port, { fd, buffer, position, user });
    });
}

/** `ports tail`. */
export async function tail(paths: readonly string[], options: TailOptions): Promise<number> {
  if (paths.includes('-')) throw new UsageError("cannot follow '-' by name; give a file");
  return new Tail(paths, options).run();
}
