import { inspect } from 'node:util';
import {
  type Port,
  PortError,
  type Slot,
  type UserOf,
  type UserOptions,
  type WithUser,
} from '@ports/core';
import { checkOptions, invalidArgument, showAs } from '@ports/core/validate';
import { cancelledError } from './operations/errors.js';
import { AIOAREAD, AIOAWRITE, AIOLIO, LIO_NOP, LIO_READ, LIO_WRITE } from './operations/opcodes.js';
import { type Operation, toTransfer } from './operations/operation.js';
import { Request } from './request.js';
import { Lane } from './scheduling/lane.js';
import { type AioState, stateOf } from './source.js';
import { TRANSFER_KEYS } from './submit.js';
import type { AioList, AioStatus, AioTransferOptions } from './operations/types.js';

/** A read or a write; anything else is skipped. */
export type AioListEntry<U = unknown> =
  | (AioTransferOptions<U> & { opcode: typeof LIO_READ | typeof LIO_WRITE })
  | (Partial<AioTransferOptions<U>> & { opcode: typeof LIO_NOP })
  | null
  | undefined;

type Transfer = Omit<AioTransferOptions, 'user'> & { opcode: typeof LIO_READ | typeof LIO_WRITE };

/** An {@link AioListEntry} whose `user` is what the port's type demands. */
type ListEntryFor<U> =
  | WithUser<U, 'aio', Transfer>
  // Adds nothing, but in generic code the compiler finds only this one by its `opcode`.
  | (Transfer & { user: NoInfer<UserOf<U, 'aio'>> })
  | (Partial<AioTransferOptions> & { opcode: typeof LIO_NOP })
  | null
  | undefined;

interface CheckedEntry {
  operation: Operation;
  user: unknown;
}

const SYSCALL = 'lio_listio';
const MOST_ENTRIES = 4096;
const ENTRY_KEYS = ['opcode', ...TRANSFER_KEYS] as const;

class List implements AioList {
  readonly opcode = AIOLIO;
  readonly requests: readonly Request[];
  status: AioStatus = 'pending';
  bytes = 0;
  error: PortError | undefined = undefined;
  readonly #slot: Slot;

  constructor({ host, mayUseRing }: AioState, entries: readonly CheckedEntry[], user: unknown) {
    this.#slot = host.alloc({ object: this, events: AIOLIO, user, inFlight: true });
    const requests: Request[] = [];
    try {
      for (const entry of entries) requests.push(new Request(host, entry.operation, entry.user));
    } catch (error) {
      for (const request of requests) Request.abandon(request);
      this.#slot.free();
      throw error;
    }
    this.requests = Object.freeze(requests);

    let unfinished = requests.length;
    if (unfinished === 0) this.#finish();
    for (const [index, request] of requests.entries()) {
      Request.launch(request, Lane.for(entries[index].operation), mayUseRing!, () => {
        this.bytes += request.bytes;
        if (--unfinished === 0) this.#finish();
      });
    }
  }

  cancel(): boolean {
    return this.requests.filter((request) => request.cancel()).length > 0;
  }

  [inspect.custom](): object {
    const { status, bytes, error, requests } = this;
    return showAs('AioList', { status, bytes, ...(error && { error: error.message }), requests });
  }

  #finish(): void {
    const failures = this.requests.filter(({ status }) => status === 'failed');
    if (failures.length > 0) {
      const cause = failures[0].error!;
      const message = `${failures.length} of ${this.requests.length} requests failed; the first: ${cause.message}`;
      this.status = 'failed';
      this.error = new PortError('EIO', SYSCALL, message, { cause });
    } else if (this.requests.some(({ status }) => status === 'cancelled')) {
      this.status = 'cancelled';
      this.error = cancelledError(SYSCALL);
    } else {
      this.status = 'done';
    }
    this.#slot.send();
  }
}

function checkEntry(entry: AioListEntry, index: number): CheckedEntry[] {
  if (entry === undefined || entry === null) return [];
  const name = `requests[${index}]`;
  const { opcode } = checkOptions(SYSCALL, entry, ENTRY_KEYS, name);
  if (opcode === LIO_NOP) return [];
  if (opcode !== LIO_READ && opcode !== LIO_WRITE) {
    throw invalidArgument(SYSCALL, `${name}.opcode`, 'LIO_READ, LIO_WRITE or LIO_NOP', opcode);
  }
  const operation = toTransfer(
    SYSCALL,
    opcode === LIO_READ ? AIOAREAD : AIOAWRITE,
    entry,
    `${name}.`,
  );
  return [{ operation, user: entry.user }];
}

/**
 * Submits 1 to 4096 reads and writes. Each sends its own event, and one `AIOLIO` event follows the
 * last. An entry with a bad descriptor fails alone. If it throws, nothing was started.
 * @throws `EAGAIN` unless the port has a slot for each request and one more, `EPIPE`, `EBADF`,
 * `EINVAL`, `ENOTSUP`.
 */
export function aioList<U>(
  port: Port<U>,
  requests: readonly ListEntryFor<U>[],
  ...options: UserOptions<U, 'aio', unknown>
): AioList;
export function aioList(
  port: Port,
  requests: readonly AioListEntry[],
  options?: { user?: unknown },
): AioList {
  const state = stateOf(SYSCALL, port);
  if (!Array.isArray(requests) || requests.length === 0 || requests.length > MOST_ENTRIES) {
    throw invalidArgument(
      SYSCALL,
      'requests',
      `an array of 1 to ${MOST_ENTRIES} entries`,
      requests,
    );
  }
  const { user } = checkOptions(SYSCALL, options, ['user']);
  return new List(state, requests.flatMap(checkEntry), user);
}
