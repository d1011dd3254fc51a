import type { Operation } from '../operations/operation.js';

/** An operation on its way through a backend. */
export interface Task {
  readonly operation: Operation;
  /** What `fs` failed with. */
  failure: unknown;
  /** Transferred so far. */
  bytes: number;
}

/** Whether its buffer has been transferred or shrunk since submission. */
export function hasLostBuffer({ buffer, length }: Operation): boolean {
  return buffer !== undefined && buffer.byteLength < length;
}

/** Appends what was read to the user's buffer, if that is still there. */
export function copyOut(task: Task, data: Uint8Array): void {
  const { operation } = task;
  if (data.length === 0 || hasLostBuffer(operation)) return;
  const buffer = operation.buffer!;
  const bytes =
    buffer instanceof Uint8Array
      ? buffer
      : new Uint8Array(buffer.buffer, buffer.byteOffset, operation.length);
  bytes.set(data, task.bytes);
  task.bytes += data.length;
}
