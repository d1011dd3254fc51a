import { ConcernArray, type Concerns } from '../queue/concerns.js';

const RESOLVED = Promise.resolve();

/** Work that sources have put off until somebody could notice that it is not done. */
export class Deferred {
  private readonly tasks: ConcernArray<() => void>;
  private scheduled = false;
  private readonly runLater = (): void => {
    this.scheduled = false;
    this.run();
  };

  constructor(concerns: Concerns) {
    this.tasks = new ConcernArray(concerns);
  }

  /** @param task Must not throw. */
  add(task: () => void): void {
    this.tasks.push(task);
    if (this.scheduled) return;
    this.scheduled = true;
    void RESOLVED.then(this.runLater);
  }

  run(): void {
    if (this.tasks.size > 0) for (const task of this.tasks.takeAll()) task();
  }
}
