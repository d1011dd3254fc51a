import { inspect } from 'node:util';
import type { PortError, Slot, SourceHost } from '@ports/core';
import { showAs } from '@ports/core/validate';
import { cancelledError } from './operations/errors.js';
import { type Opcode, syscallOf } from './operations/opcodes.js';
import type { Operation } from './operations/operation.js';
import type { Job, Lane } from './scheduling/lane.js';
import { isObstacle } from './scheduling/open-file.js';
import { canWithdraw, end, enqueue } from './scheduling/scheduler.js';
import type { AioRequest, AioStatus } from './operations/types.js';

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
   * @throws `EAGAIN`, `EPIPE`.
   */
  constructor(host: SourceHost, operation: Operation, user: unknown) {
    this.opcode = operation.opcode;
    this.fd = operation.fd;
    this.buffer = operation.buffer;
    this.position = operation.position;
    this.#operation = operation;
    this.#slot = host.alloc({ object: this, events: operation.opcode, user, inFlight: true });
  }

  /**
   * Sets the request going, or fails it at once if it has no lane.
   * @param afterEvent Runs when its event has been queued.
   */
  static launch(
    request: Request,
    lane: Lane | PortError,
    mayUseRing: boolean,
    afterEvent?: () => void,
  ): void {
    const onEnd = (error: PortError | undefined, bytes: number): void => {
      request.#job = undefined;
      request.bytes = bytes;
      request.error = error;
      if (request.status === 'pending') request.status = error ? 'failed' : 'done';
      request.#slot.send();
      afterEvent?.();
    };
    if (isObstacle(lane)) onEnd(lane, 0);
    else request.#job = enqueue(request.#operation, lane, mayUseRing, onEnd);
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

  [inspect.custom](): object {
    const { opcode, fd, position, status, bytes, error } = this;
    const asked = this.buffer && { length: this.#operation.length, position };
    const outcome = error ? { error: error.message } : { bytes };
    return showAs('AioRequest', { call: syscallOf(opcode), fd, ...asked, status, ...outcome });
  }
}
