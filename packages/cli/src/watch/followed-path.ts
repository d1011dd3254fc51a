import type { Port, SourceEvent } from '@ports/core';
import { type FileFollower, followFile } from '@ports/source-file';
import { createTimer, type PortTimer } from '@ports/source-timer';
import { toPath } from '../arguments.js';
import { WATCHED_BITS } from './file-report.js';
import type { Report } from './report.js';

export type PathListener = (
  change: NonNullable<Report['change']>,
  events: number,
  batch: readonly SourceEvent[],
) => Report[];

/** One path, whose net change the listener is asked to turn into lines once it has settled. */
export class FollowedPath {
  private readonly follower: FileFollower;
  private readonly timer: PortTimer | undefined;
  private existed: boolean;
  private events = 0;

  /** @throws What `followFile` throws. */
  constructor(
    port: Port,
    path: string,
    private readonly settle: number,
    private readonly listener: PathListener,
  ) {
    this.follower = followFile(port, toPath(path), WATCHED_BITS, this.onEvent.bind(this));
    this.existed = this.follower.exists;
    this.timer = settle > 0 ? createTimer(port, { user: this.onQuiet.bind(this) }) : undefined;
  }

  get exists(): boolean {
    return this.follower.exists;
  }

  close(): void {
    this.follower.close();
    this.timer?.delete();
  }

  private onEvent({ events }: SourceEvent, batch: readonly SourceEvent[]): Report[] {
    // An earlier event of the same batch has closed it.
    if (this.follower.closed) return [];
    this.events |= events;
    this.timer?.set({ after: this.settle });
    return this.timer ? [] : this.report(batch);
  }

  private onQuiet(_: SourceEvent, batch: readonly SourceEvent[]): Report[] {
    // An earlier event of the same batch may have closed it, or set the timer again.
    if (this.follower.closed || this.timer!.get().remaining > 0) return [];
    if (!this.existed && !this.exists) this.events = 0;
    return this.events === 0 ? [] : this.report(batch);
  }

  private report(batch: readonly SourceEvent[]): Report[] {
    const { events, exists, existed } = this;
    this.events = 0;
    this.existed = exists;
    return this.listener(!exists ? 'removed' : existed ? 'changed' : 'created', events, batch);
  }
}
