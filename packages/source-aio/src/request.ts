import { PortError, type Slot, type SourceHost } from '@ports/core';
import { type Opcode, syscallOf } from './opcodes.js';
import type { Operation } from './operation.js';
import { canWithdraw, end, enqueue, type Job } from './scheduler.js';
import type { AioRequest, AioStatus } from './types.js';

export function cancelledError(syscall: string): PortError {
  return new PortError('ECANCELED', syscall, 'the request was cancelled before it started');
}

export class Request implements AioRequest {
  readonly opcode: Opcode;
  readonly fd: number;
  readonly buffer: NodeJS.ArrayBufferView | undefined;
  readonly position: number | undefined;
  status: AioStatus = 'pending';
  bytes = 0;
  error: PortError | undefined = undefined;
  readonly #slot: Slot;
  readonly #operation: Operation;
  #job: Job | undefined = undefined;

  /**
   * Reserves the slot, and nothing more.
   * @throws `EAGAIN`.
   */
  constructor(host: SourceHost, operation: Operation, user: unknown) {
    this.opcode = operation.opcode;
    this.fd = operation.fd;
    this.buffer = operation.buffer;
    this.position = operation.position;
    this.#operation = operation;
    this.#slot = host.alloc({ object: this, events: operation.opcode, user });
  }

  /**
   * Sets the request going, or fails it at once with `obstacle`.
   * @param afterEvent Runs when its event has been queued.
   */
  static launch(request: Request, obstacle: PortError | undefined, afterEvent?: () => void): void {
    const onEnd = (error: PortError | undefined, bytes: number): void => {
      request.#job = undefined;
      request.bytes = bytes;
      request.error = error;
      if (request.status === 'pending') request.status = error ? 'failed' : 'done';
      request.#slot.send();
      afterEvent?.();
    };
    if (obstacle) onEnd(obstacle, 0);
    else request.#job = enqueue(request.#operation, onEnd);
  }

  /** Gives back the slot of a request that will not be launched. */
  static abandon(request: Request): void {
    request.#slot.free();
  }

  cancel(): boolean {
    if (!this.#job || !canWithdraw(this.#job)) return false;
    this.status = 'cancelled';
    end(this.#job, cancelledError(syscallOf(this.opcode)));
    return true;
  }
}
