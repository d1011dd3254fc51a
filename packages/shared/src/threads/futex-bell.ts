import { Member } from '../layout/layout.js';
import type { Bell } from '../members/backend.js';
import type { Region } from '../layout/region.js';

/** Each member sleeps on a counter in its record. */
export class FutexBell implements Bell {
  private readonly word: number;
  private listening = false;
  private closed = false;
  /** The counter when each kind of sleep last ended, so that no ring is missed in between. */
  private heard: number;
  private heardBlocking: number;

  constructor(
    private readonly region: Region,
    member: number,
    private readonly onRing: () => void,
  ) {
    this.word = this.wordOf(member);
    this.heard = this.heardBlocking = this.rings;
  }

  private get rings(): number {
    return Atomics.load(this.region.words, this.word);
  }

  ring(member: number): void {
    const word = this.wordOf(member);
    Atomics.add(this.region.words, word, 1);
    Atomics.notify(this.region.words, word);
  }

  listen(): void {
    if (this.listening) return;
    this.listening = true;
    const wait = Atomics.waitAsync(this.region.words, this.word, this.heard);
    void Promise.resolve(wait.value).then(() => {
      if (this.closed) return;
      this.listening = false;
      this.heard = this.rings;
      this.onRing();
    });
  }

  sleep(timeout: number): void {
    Atomics.wait(this.region.words, this.word, this.heardBlocking, timeout);
    this.heardBlocking = this.rings;
  }

  close(): void {
    this.closed = true;
    // A waitAsync that is never notified holds its promise for good.
    Atomics.notify(this.region.words, this.word);
  }

  private wordOf(member: number): number {
    return this.region.layout.record(member) + Member.Bell;
  }
}
