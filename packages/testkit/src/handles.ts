import { AsyncLocalStorage, createHook } from 'node:async_hooks';

interface Handle {
  type: string;
  hasRef(): boolean | undefined;
}

/**
 * Finds the timers and handles that some code has opened. Counting the process's own would not do,
 * because the test runner and other tests open theirs meanwhile.
 */
export class HandleTracker {
  private readonly inside = new AsyncLocalStorage<true>();
  private readonly open = new Map<number, Handle>();
  private readonly hook = createHook({
    init: (id, type, _trigger, resource: Partial<Handle>) => {
      // An immediate holds the process for one turn only.
      if (!this.inside.getStore() || type === 'Immediate' || !resource.hasRef) return;
      this.open.set(id, { type, hasRef: resource.hasRef.bind(resource) });
    },
    destroy: (id) => void this.open.delete(id),
  }).enable();

  /** Runs `work`, tracking what it and everything that it starts will open. */
  track<Result>(work: () => Result): Result {
    return this.inside.run(true, work);
  }

  /** The types of those that keep the process alive now. */
  get holding(): string[] {
    return [...this.open.values()].filter((handle) => handle.hasRef()).map(({ type }) => type);
  }

  stop(): void {
    this.hook.disable();
    this.inside.disable();
  }
}
