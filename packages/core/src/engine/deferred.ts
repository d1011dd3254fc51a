const RESOLVED = Promise.resolve();

/** Work that sources have put off until somebody could notice that it is not done. */
export class Deferred {
  size = 0;
  private tasks: (() => void)[] = [];
  private scheduled = false;
  private readonly runLater = (): void => {
    this.scheduled = false;
    this.run();
  };

  /** @param task Must not throw. */
  add(task: () => void): void {
    this.size = this.tasks.push(task);
    if (this.scheduled) return;
    this.scheduled = true;
    void RESOLVED.then(this.runLater);
  }

  run(): void {
    if (this.size === 0) return;
    const { tasks } = this;
    this.clear();
    for (const task of tasks) task();
  }

  clear(): void {
    this.tasks = [];
    this.size = 0;
  }
}
