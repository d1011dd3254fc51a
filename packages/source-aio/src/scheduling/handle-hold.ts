import type { FileHandle } from 'node:fs/promises';

type Counter = (this: FileHandle) => void;

/** No public call joins the count that `close()` waits for. Both are absent on other runtimes. */
interface Counters {
  ref?: Counter;
  unref?: Counter;
}

const countersByClass = new WeakMap<object, Counters>();

function countersOf(handle: FileHandle): Counters {
  const prototype = Object.getPrototypeOf(handle) as Record<symbol, Counter>;
  let counters = countersByClass.get(prototype);
  if (counters) return counters;
  const [ref, unref] = ['kRef', 'kUnref'].map((name) => {
    const key = Object.getOwnPropertySymbols(prototype).find((each) => each.description === name);
    return key && prototype[key];
  });
  countersByClass.set(prototype, (counters = ref && unref ? { ref, unref } : {}));
  return counters;
}

/** Keeps a FileHandle open as its own I/O does: `close()` waits, and a transfer is refused. */
export class HandleHold {
  /** `close()` has been called, and new requests must not put it off for ever. */
  isClosing = false;
  readonly #onClose = (): void => void (this.isClosing = true);

  constructor(readonly handle: FileHandle) {
    countersOf(handle).ref?.call(handle);
    (handle as unknown as Partial<NodeJS.EventEmitter>).on?.('close', this.#onClose);
  }

  release(): void {
    const { handle } = this;
    (handle as unknown as Partial<NodeJS.EventEmitter>).off?.('close', this.#onClose);
    countersOf(handle).unref?.call(handle);
  }
}
