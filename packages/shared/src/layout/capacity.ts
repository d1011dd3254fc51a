import { getLimits } from '@ports/core';
import { checkQuotas } from '@ports/core/memory';
import { checkFlag, checkInteger, invalidArgument } from '@ports/core/validate';
import { type Capacity, MAX_QUOTAS, NAME_WORDS, ValueField } from './layout.js';

export interface SharedPortOptions {
  /** Slots that all attachments together may hold. Default 65536; at most 2^24. */
  maxEvents?: number;
  /** Bytes that the queued `user` values may take together. Default 16 MiB; at most 1 GiB. */
  maxBytes?: number;
  /**
   * A user event that was taken keeps its room until `ack`, and is delivered again after `nak` or
   * when its holder closes or dies.
   */
  acknowledge?: boolean;
  /** The most slots that a source, by name, may hold in all attachments. For up to 10 sources. */
  quotas?: Readonly<Record<string, number>>;
}

export const SHARED_PORT_OPTIONS = ['maxEvents', 'maxBytes', 'acknowledge', 'quotas'] as const;

export const MAX_EVENTS = 2 ** 24;
export const MAX_BYTES = 2 ** 30;
const MAX_NAME_BYTES = (NAME_WORDS - ValueField.Bytes) * 4;

export function checkCapacity({
  maxEvents = Math.min(getLimits().maxEvents, MAX_EVENTS),
  maxBytes = 16 * 2 ** 20,
  acknowledge = false,
  keep = false,
  quotas: givenQuotas,
}: SharedPortOptions & { keep?: boolean }): Capacity {
  checkInteger('port_create', 'maxEvents', maxEvents, 1, MAX_EVENTS);
  checkInteger('port_create', 'maxBytes', maxBytes, 1, MAX_BYTES);
  checkFlag('port_create', 'acknowledge', acknowledge);
  checkFlag('port_create', 'keep', keep);
  const quotas = checkQuotas(givenQuotas, maxEvents);
  const names = Object.keys(quotas ?? {});
  if (names.length > MAX_QUOTAS || names.some((name) => Buffer.byteLength(name) > MAX_NAME_BYTES)) {
    const expected = `for up to ${MAX_QUOTAS} sources, with names of up to ${MAX_NAME_BYTES} bytes`;
    throw invalidArgument('port_create', 'quotas', expected, quotas);
  }
  return { maxEvents, maxBytes, acknowledge, keep, quotas };
}
