import { LONGEST_TIMER } from './deadline.js';

/** The one handle through which a port keeps the process alive. */
export class KeepAlive {
  private holds = 0;
  private enabled = true;
  private handle: NodeJS.Timeout | undefined = undefined;

  hold(): void {
    if (this.holds++ === 0) this.update();
  }

  release(): void {
    if (--this.holds === 0) this.update();
  }

  enable(enabled: boolean): void {
    this.enabled = enabled;
    this.update();
  }

  /** Ends it for good. */
  dispose(): void {
    clearInterval(this.handle);
    this.holds = -Infinity;
  }

  private update(): void {
    if (this.enabled && this.holds > 0) {
      this.handle ??= setInterval(doNothing, LONGEST_TIMER);
      this.handle.ref();
    } else {
      this.handle?.unref();
    }
  }
}

// Not a closure, so that the timer does not keep a forgotten port in memory.
function doNothing(): void {}
