import { inspect } from 'node:util';
import type { SourceHooks, SourceHost } from '@ports/core';
import { showAs } from '@ports/core/validate';

/** A watch of signals or of a process. It keeps this process alive while it can give an event. */
export interface ProcessWatch extends Disposable {
  /** Stops watching, and withdraws what it has queued. Harmless to repeat. */
  close(): void;
}

/** One source's watches on one port. */
export class Watches implements SourceHooks {
  private readonly open = new Set<ProcessWatch>();
  private readonly listening = new Set<ProcessWatch>();

  constructor(readonly host: SourceHost) {}

  /**
   * @param shown What `console.log` says of it.
   * @param stop Runs once, when it is closed.
   */
  add(shown: object, stop: () => void): ProcessWatch {
    const close = (): void => {
      if (!this.open.delete(watch)) return;
      this.settle(watch);
      stop();
    };
    const watch: ProcessWatch = Object.defineProperty(
      { close, [Symbol.dispose]: close },
      inspect.custom,
      {
        value: () => showAs('ProcessWatch', { ...shown, closed: !this.open.has(watch) }),
      },
    );
    this.open.add(watch);
    this.listening.add(watch);
    this.host.keepAlive(true);
    return watch;
  }

  /** The watch will queue nothing more. */
  settle(watch: ProcessWatch): void {
    this.listening.delete(watch);
    this.host.keepAlive(this.listening.size > 0);
  }

  close(): void {
    for (const watch of this.open) watch.close();
  }
}
