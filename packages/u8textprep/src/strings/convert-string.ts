import { Entry } from '../engine/entry.js';
import type { Plan } from '../engine/plan.js';
import { readPoints } from '../engine/sequence.js';
import { cursor, stage, STAGE_SIZE } from '../engine/workspace.js';
import { StringBuilder } from './string-builder.js';
import { SHORT_STRING, transfer, WINDOW_UNITS } from './transfer.js';
import { unchangedLength } from './unchanged.js';
import { unitScanners } from './unit-scan.js';
import { isSurrogate, type UnitTable, unitTableOf } from './unit-table.js';

/** With no more units than this staged, the results of a whole window fit behind them. */
const STAGE_LIMIT = STAGE_SIZE / 4;

/**
 * All but the commonest letters of Latin, Greek, Cyrillic, Japanese, Chinese and Korean, which are
 * in NFC in any order and version. A regular expression reads a string faster than a loop does.
 */
const UNCOMMON = /[^\0-\u02ff\u0388-\u0482\u3041-\u3096\u309b-\u9fff\uac00-\ud7a3]/;

/** The converted string, or the index of a lone surrogate unless they are to be kept. */
export function convertString(plan: Plan, text: string, keep: boolean): string | number {
  const table = unitTableOf(plan);
  const { length } = text;
  if (length <= SHORT_STRING) {
    if (table.keepsNfc && !UNCOMMON.test(text)) return text;
    if (unitScanners.loadAndCheck(table, text, length)) return text;
    unitScanners.convert(table, 0, 0);
    if (cursor.at === length) return transfer.unload(cursor.staged);
  }
  const unchanged = unchangedLength(table, text);
  return unchanged === length ? text : convertFrom(table, text, unchanged, keep);
}

function convertFrom(table: UnitTable, text: string, read: number, keep: boolean): string | number {
  const { length } = text;
  const output = new StringBuilder(text.slice(0, read), length);
  let staged = 0;
  let windowStart = 0;
  let windowEnd = 0;

  while (read < length) {
    if (read >= windowEnd) {
      windowStart = read;
      windowEnd = Math.min(length, read + WINDOW_UNITS);
      transfer.load(text, windowStart, windowEnd);
    }
    unitScanners.convert(table, read - windowStart, staged);
    const obstacle = windowStart + cursor.at;
    if (obstacle === length) return output.finish(cursor.staged);

    const opens = endsSequence(table.plan, text.codePointAt(obstacle)!);
    read = opens ? obstacle : windowStart + cursor.sequenceAt;
    staged = opens ? cursor.staged : cursor.sequenceStaged;
    table.learn(text.charCodeAt(obstacle));

    // The slow path takes the sequence with the obstacle in it.
    const first = text.codePointAt(read)!;
    if (isSurrogate(first) && !keep) return read;
    const points = sequenceAt(table.plan, text, read);
    for (const point of points) read += point > 0xffff ? 2 : 1;
    for (const point of convertPoints(table.plan, points)) {
      staged = stagePoint(point, staged);
      if (staged < STAGE_LIMIT) continue;
      output.take(staged);
      staged = 0;
    }
  }
  return output.finish(staged);
}

const endsSequence = (plan: Plan, point: number): boolean =>
  isSurrogate(point) || (plan.entryOf(point) & Entry.Opens) !== 0;

/** The character at `at` with all after it that may belong to it, or one lone surrogate. */
function sequenceAt(plan: Plan, text: string, at: number): number[] {
  let point = text.codePointAt(at)!;
  const points = [point];
  if (isSurrogate(point)) return points;
  while ((at += point > 0xffff ? 2 : 1) < text.length) {
    point = text.codePointAt(at)!;
    if (endsSequence(plan, point)) break;
    points.push(point);
  }
  return points;
}

function convertPoints(plan: Plan, points: number[]): number[] {
  // The byte scanner counts on a surrogate never getting an entry.
  if (isSurrogate(points[0])) return points;
  if (points.length === 1 && plan.entryOf(points[0]) === (Entry.Plain as number)) return points;
  readPoints(plan, points);
  const result = plan.normalizer.finishPoints();
  plan.normalizer.clear();
  return result;
}

function stagePoint(point: number, staged: number): number {
  if (point > 0xffff) {
    return stagePoint(0xdc00 | (point & 0x3ff), stagePoint(0xd7c0 + (point >> 10), staged));
  }
  stage[2 * staged] = point;
  stage[2 * staged + 1] = point >> 8;
  return staged + 1;
}
