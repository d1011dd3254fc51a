import type { FileHandle } from 'node:fs/promises';
import type { PortError } from '@ports/core';
import type { AIOLIO, Opcode } from './opcodes.js';

declare module '@ports/core' {
  interface PortSources {
    aio: AioRequest | AioList;
  }
}

export type AioStatus = 'pending' | 'done' | 'failed' | 'cancelled';

export interface AioTransferOptions<U = unknown> {
  /** A number must stay open until the request has ended. A handle's `close()` waits for that. */
  fd: number | FileHandle;
  /** Transferred whole; pass a subarray for a part. Leave it alone until the request has ended. */
  buffer: NodeJS.ArrayBufferView;
  /**
   * The offset in the file, up to 2^53-1. Without one the descriptor's own offset is used and
   * moved, and such requests run one at a time in the order of submission. So do all writes to a
   * file that was opened to append.
   */
  position?: number | bigint | null;
  /** Comes back as `event.user`. */
  user?: U;
}

export interface AioFsyncOptions<U = unknown> {
  /** A number must stay open until the request has ended. A handle's `close()` waits for that. */
  fd: number | FileHandle;
  /** Flush only what is needed to read the data back, as `fdatasync` does. */
  dataOnly?: boolean;
  /** Comes back as `event.user`. */
  user?: U;
}

/** One read, write or fsync. Its result is stored before its event is queued. */
export interface AioRequest {
  /** The same as `event.events`. */
  readonly opcode: Opcode;
  /** The descriptor's number at submission. */
  readonly fd: number;
  /** `undefined` for an fsync. */
  readonly buffer: NodeJS.ArrayBufferView | undefined;
  readonly position: number | undefined;
  readonly status: AioStatus;
  /** Bytes transferred; 0 unless it is done. A short count is a success. */
  readonly bytes: number;
  /** The system's error if it failed, `ECANCELED` if it was cancelled. */
  readonly error: PortError | undefined;
  /**
   * Stops the request if it has not started, and returns whether it did. A cancelled request
   * touches neither file nor buffer, and still sends its event.
   */
  cancel(): boolean;
}

/** Requests that were submitted together. Its event follows all of theirs. */
export interface AioList {
  /** The same as `event.events`. */
  readonly opcode: typeof AIOLIO;
  /** One for each entry that was not skipped, in order. */
  readonly requests: readonly AioRequest[];
  /** In the end `'failed'` if any request failed, else `'cancelled'` if any was, else `'done'`. */
  readonly status: AioStatus;
  /** Bytes transferred so far, by all the requests. */
  readonly bytes: number;
  /** `EIO` if it failed, with the first failure as `cause`; `ECANCELED` if it was cancelled. */
  readonly error: PortError | undefined;
  /** Cancels each request that has not started, and returns whether there was one. */
  cancel(): boolean;
}
