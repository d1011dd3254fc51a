import { copy } from '../base/bytes.js';
import { U8_TEXTPREP_IGNORE_INVALID, U8_TEXTPREP_IGNORE_NULL } from '../base/constants.js';
import { runFastPath } from './fast-path.js';
import type { Plan } from './plan.js';
import { readSequence, UNFINISHED } from './sequence.js';
import { decode, faultCode, INCOMPLETE, spanOf } from '../base/utf8.js';
import { cursor, loadWindow, stage, STAGE_SIZE, stagedBytes, WINDOW_SIZE } from './workspace.js';

/** How far a conversion got, and why it stopped short if it did. */
export interface Conversion {
  read: number;
  written: number;
  invalid: number;
  error?: 'E2BIG' | 'EILSEQ' | 'EINVAL';
}

/** How text that arrives in pieces is converted. */
export interface Streaming {
  /** Leave unread, without an error, an end that the next piece could change. */
  moreToCome: boolean;
  /** Stop, without an error, before a sequence of more bytes than this. At least a window. */
  longestSequence: number;
}

/**
 * Converts as much of the input as fits. The fast path takes what it can; wherever it gives up,
 * this goes on a sequence at a time, and only that slow path decides where and why to stop.
 * For a short input, the output may be the stage itself.
 */
export function convert(
  plan: Plan,
  flag: number,
  input: Uint8Array,
  output: Uint8Array,
  streaming?: Streaming,
): Conversion {
  const { length } = input;
  const stopAtNull = (flag & U8_TEXTPREP_IGNORE_NULL) === 0;
  const moreToCome = streaming?.moreToCome ?? false;
  let read = 0;
  let written = 0;
  let staged = 0;
  let invalid = 0;
  let error: Conversion['error'];
  let windowStart = 0;
  let windowEnd = 0;
  // The fast path waits until its obstacle is behind, so it never scans the same bytes twice.
  let obstacle = -1;

  while (read < length) {
    if (staged > STAGE_SIZE / 2) {
      output.set(stagedBytes(staged), written);
      written += staged;
      staged = 0;
    }
    const room = output.length - written;

    if (read > obstacle) {
      if (read >= windowEnd) {
        windowStart = read;
        windowEnd = Math.min(length, read + Math.min(WINDOW_SIZE, room));
        loadWindow(input, windowStart, windowEnd);
      }
      const at = read - windowStart;
      runFastPath(
        plan,
        at,
        windowEnd - windowStart,
        staged,
        Math.min(room, STAGE_SIZE),
        stopAtNull,
      );
      obstacle = windowStart + cursor.at;
      const finished = obstacle === length && !moreToCome;
      read = finished ? length : windowStart + cursor.sequenceAt;
      staged = finished ? cursor.staged : cursor.sequenceStaged;
      continue;
    }

    const first = decode(input, read);
    if (first === 0 && stopAtNull) break;
    if (first < 0) {
      if (first === INCOMPLETE && moreToCome) break;
      const span = spanOf(input, read, first);
      if ((flag & U8_TEXTPREP_IGNORE_INVALID) === 0) error = faultCode(first);
      else if (staged + span > room) error = 'E2BIG';
      if (error) break;
      copy(input, read, read + span, stage, staged);
      read += span;
      staged += span;
      invalid++;
      continue;
    }

    const limit = streaming ? read + streaming.longestSequence : length;
    const end = readSequence(plan, input, read, first, limit, moreToCome);
    if (end === UNFINISHED || end > limit) break;
    const size = plan.normalizer.finish();
    if (staged + size > room) {
      error = 'E2BIG';
      break;
    }
    if (staged + size <= STAGE_SIZE) {
      plan.normalizer.writeTo(stage, staged);
      staged += size;
    } else {
      output.set(stagedBytes(staged), written);
      plan.normalizer.writeTo(output, written + staged);
      written += staged + size;
      staged = 0;
    }
    read = end;
  }

  plan.normalizer.clear();
  if (output !== stage && staged > 0) output.set(stagedBytes(staged), written);
  written += staged;
  return error ? { read, written, invalid, error } : { read, written, invalid };
}
