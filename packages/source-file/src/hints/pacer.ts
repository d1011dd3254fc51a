/** Files that are compared in turn, round and round. */
export interface Circuit {
  readonly size: number;
  /** Unless an interval is set, it is so many milliseconds for each file, which bounds the idle CPU. */
  readonly perFile: number;
  /** Compares the next so many. */
  advance(count: number): void;
}

const DEFAULT_INTERVAL = 1000;
const FILES_PER_SLICE = 100;
export const LONGEST_TIMER = 2 ** 31 - 1;

/** Spreads a circuit evenly over its interval, a slice at a time. */
export class Pacer {
  private timer: NodeJS.Timeout | undefined = undefined;
  private dueAt = Infinity;

  constructor(
    private readonly circuit: Circuit,
    private readonly setting: { readonly interval: number | undefined },
  ) {}

  /** Call it when the circuit has become empty or ceased to be, and when the setting has changed. */
  schedule(): void {
    clearTimeout(this.timer);
    const delay = this.circuit.size === 0 ? Infinity : this.roundTime / this.slices;
    this.dueAt = performance.now() + delay;
    this.timer =
      delay === Infinity
        ? undefined
        : setTimeout(() => this.runSlice(), Math.min(delay, LONGEST_TIMER)).unref();
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  /** Does the timer's work while the event loop is blocked; returns the time until more is due. */
  poll(): number {
    if (performance.now() >= this.dueAt) this.runSlice();
    return Math.max(0, this.dueAt - performance.now());
  }

  private get roundTime(): number {
    return (
      this.setting.interval ?? Math.max(DEFAULT_INTERVAL, this.circuit.size * this.circuit.perFile)
    );
  }

  /** No more than one a millisecond, which is the most that a timer can do. */
  private get slices(): number {
    return Math.ceil(Math.min(this.circuit.size / FILES_PER_SLICE, this.roundTime));
  }

  private runSlice(): void {
    const { size } = this.circuit;
    if (size > 0) this.circuit.advance(Math.ceil(size / this.slices));
    this.schedule();
  }
}
