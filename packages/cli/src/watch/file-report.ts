import {
  FILE_ATTRIB,
  FILE_DELETE,
  FILE_MODIFIED,
  FILE_RENAME_FROM,
  FILE_RENAME_TO,
  FILE_TRUNC,
  MOUNTEDOVER,
  PORT_SOURCE_FILE,
  UNMOUNTED,
} from '@ports/source-file';
import { flagNames, type Report } from './report.js';

const FLAGS = {
  FILE_MODIFIED,
  FILE_ATTRIB,
  FILE_TRUNC,
  FILE_DELETE,
  FILE_RENAME_FROM,
  FILE_RENAME_TO,
  UNMOUNTED,
  MOUNTEDOVER,
};

export const WATCHED_BITS = FILE_MODIFIED | FILE_ATTRIB | FILE_TRUNC;

/** Each follower's `user`: turns the bits of its event into lines. */
export type FileHandler = (events: number) => Report[];

export function fileReport(path: string, events: number, change: Report['change']): Report {
  return {
    source: PORT_SOURCE_FILE,
    object: path,
    events,
    flags: flagNames(events, FLAGS),
    change,
  };
}
