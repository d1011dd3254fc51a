import { invalidArgument } from '@ports/core/validate';

/** What `sendAll` reads from. */
export interface Input {
  readonly isAsync: boolean;
  next(): IteratorResult<unknown> | Promise<IteratorResult<unknown>>;
  /** Lets go of it, even while a read is waiting. */
  release(): unknown;
}

interface Candidate extends Partial<Iterable<unknown>>, Partial<AsyncIterable<unknown>> {
  getReader?(): {
    read(): Promise<IteratorResult<unknown>>;
    cancel(): Promise<void>;
    releaseLock(): void;
  };
  pipe?: unknown;
  destroy?(): void;
}

/** @throws `EINVAL` unless `values` is iterable. */
export function openInput(syscall: string, values: unknown): Input {
  const candidate = values as Candidate | undefined;
  const iterateAsync = candidate?.[Symbol.asyncIterator];
  const iterate = iterateAsync ?? candidate?.[Symbol.iterator];
  // A string is iterable, but nobody means an event for each character.
  if (!candidate || typeof iterate !== 'function' || typeof values === 'string') {
    throw invalidArgument(syscall, 'values', 'an array, a stream or another iterable', values);
  }

  // A stream's iterator puts `return` in line behind a waiting read, so streams are stopped directly.
  if (typeof candidate.getReader === 'function') {
    const reader = candidate.getReader();
    return {
      isAsync: true,
      next: async () => {
        const step = await reader.read();
        if (step.done) reader.releaseLock();
        return step;
      },
      release: () => {
        const cancelled = reader.cancel();
        reader.releaseLock();
        return cancelled;
      },
    };
  }
  const iterator = (iterate as () => Iterator<unknown> | AsyncIterator<unknown>).call(values);
  return {
    isAsync: iterateAsync !== undefined,
    next: () => iterator.next(),
    release: () => {
      if (typeof candidate.pipe === 'function') candidate.destroy?.();
      return iterator.return?.();
    },
  };
}
