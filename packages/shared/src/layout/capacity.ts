import { getLimits } from '@ports/core';
import { checkFlag, checkInteger } from '@ports/core/validate';
import type { Capacity } from './layout.js';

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
}

export const SHARED_PORT_OPTIONS = ['maxEvents', 'maxBytes', 'acknowledge'] as const;

export const MAX_EVENTS = 2 ** 24;
export const MAX_BYTES = 2 ** 30;

export function checkCapacity({
  maxEvents = Math.min(getLimits().maxEvents, MAX_EVENTS),
  maxBytes = 16 * 2 ** 20,
  acknowledge = false,
  keep = false,
}: SharedPortOptions & { keep?: boolean }): Capacity {
  checkInteger('port_create', 'maxEvents', maxEvents, 1, MAX_EVENTS);
  checkInteger('port_create', 'maxBytes', maxBytes, 1, MAX_BYTES);
  checkFlag('port_create', 'acknowledge', acknowledge);
  checkFlag('port_create', 'keep', keep);
  return { maxEvents, maxBytes, acknowledge, keep };
}
