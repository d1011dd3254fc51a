import { commonPrefix } from '../base/bytes.js';
import { escapedByte } from '../names/name-text.js';
import { type Entry, type Group, haveOneName } from '../names/walk.js';
import { hex, printable, printableJson } from './report.js';

function spell(point: number): string {
  const byte = escapedByte(point);
  return byte === undefined ? `U+${hex(point, 4)}` : `\\x${hex(byte, 2)}`;
}

/** For each name, the code points between the start and the end that all of them share. */
function differences(entries: Entry[]): string[] {
  const shared = (lists: number[][]): number =>
    lists.reduce((least, list) => Math.min(least, commonPrefix(lists[0], list)), Infinity);
  const whole = entries.map(({ name }) => Array.from(name, (point) => point.codePointAt(0)!));
  const start = shared(whole);
  const rests = whole.map((points) => points.slice(start));
  const end = shared(rests.map((points) => points.toReversed()));
  return rests.map((points) =>
    points
      .slice(0, points.length - end)
      .map(spell)
      .join(' '),
  );
}

export function asText({ entries, cause, effect }: Group<Entry>): string {
  const directories = new Set(entries.map(({ relative, name }) => relative.slice(0, -name.length)));
  const heading =
    effect === 'overwrite' && directories.size > 1
      ? 'would overwrite each other when their directories merge'
      : `differ only in ${cause}`;
  const notes = haveOneName(entries) ? [] : differences(entries).map((points) => `  [${points}]`);
  const lines = entries.map(({ path }, index) => `  ${printable(path)}${notes[index] ?? ''}\n`);
  return `${entries.length} names ${heading}:\n${lines.join('')}`;
}

/** What `findCollisions` gives for it. */
export const asJson = ({ entries, cause, effect }: Group<Entry>): string =>
  printableJson({ paths: entries.map(({ path }) => path), cause, effect });
