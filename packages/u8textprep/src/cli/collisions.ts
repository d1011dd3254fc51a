import { type Dirent, readdirSync } from 'node:fs';
import { sep } from 'node:path';
import { commonPrefix } from '../base/bytes.js';
import { pointsOf } from '../base/utf8.js';
import { U8_VALIDATE_ENTIRE } from '../base/constants.js';
import type { TextprepOptions } from '../calls/options.js';
import { textprep } from '../calls/textprep.js';
import { u8Validate } from '../calls/validate.js';
import { combine, complain, drained, hex, printable, reasonOf, Status } from './report.js';

const SEPARATOR = Buffer.from(sep);

const join = (directory: Buffer, name: Buffer): Buffer =>
  Buffer.concat(
    directory.at(-1) === SEPARATOR[0] ? [directory, name] : [directory, SEPARATOR, name],
  );

/** Names are equal under the options when their keys are. */
const keyOf = (name: Buffer, options: TextprepOptions): string =>
  Buffer.from(textprep(name, { ...options, invalid: 'keep' })).toString('latin1');

function groupsOf(names: Buffer[], options: TextprepOptions): Buffer[][] {
  const groups = new Map<string, Buffer[]>();
  for (const name of names) {
    const key = keyOf(name, options);
    const group = groups.get(key);
    if (group) group.push(name);
    else groups.set(key, [name]);
  }
  return [...groups.values()];
}

function causeOf(names: Buffer[], options: TextprepOptions): string {
  if (groupsOf(names, { ...options, case: undefined }).length === 1) return 'normalization';
  if (groupsOf(names, { ...options, form: undefined }).length === 1) return 'case';
  return 'case and normalization';
}

/** For each name, the code points between the start and the end that all of them share. */
function differences(names: Buffer[]): string[] {
  const shared = (lists: number[][]): number =>
    lists.reduce((least, list) => Math.min(least, commonPrefix(lists[0], list)), Infinity);
  const whole = names.map(pointsOf);
  const start = shared(whole);
  const rests = whole.map((points) => points.slice(start));
  const end = shared(rests.map((points) => points.toReversed()));
  return rests.map((points) =>
    points
      .slice(0, points.length - end)
      .map((point) => (point < 0 ? `\\x${hex(-point, 2)}` : `U+${hex(point, 4)}`))
      .join(' '),
  );
}

function describeCollision(directory: Buffer, names: Buffer[], options: TextprepOptions): string {
  const lines = differences(names).map(
    (difference, index) => `  ${printable(join(directory, names[index]))}  [${difference}]\n`,
  );
  return `${names.length} names differ only in ${causeOf(names, options)}:\n${lines.join('')}`;
}

function inspect(directory: Buffer, names: Buffer[], options: TextprepOptions): Status {
  let status = Status.Fine;
  for (const name of names) {
    if (!u8Validate(name, U8_VALIDATE_ENTIRE).error) continue;
    complain(`${printable(join(directory, name))}: the name is not UTF-8`);
    if (options.invalid !== 'keep') status = Status.Found;
  }
  for (const group of groupsOf(names, options)) {
    if (group.length === 1) continue;
    process.stdout.write(describeCollision(directory, group, options));
    status = Status.Found;
  }
  return status;
}

/** Walks a tree in byte order, following no symbolic link below its root. */
export async function collisions(root: string, options: TextprepOptions): Promise<Status> {
  let status = Status.Fine;
  const pending: Buffer[] = [Buffer.from(root)];
  for (let directory; (directory = pending.pop());) {
    let entries: Dirent<Buffer>[];
    try {
      entries = readdirSync(directory, { encoding: 'buffer', withFileTypes: true });
    } catch (error) {
      complain(`${printable(directory)}: ${reasonOf(error)}`);
      status = combine(status, Status.Trouble);
      continue;
    }
    entries.sort((a, b) => Buffer.compare(a.name, b.name));
    const names = entries.map(({ name }) => name);
    status = combine(status, inspect(directory, names, options));
    // A reader that leaves early, such as `head`, must not turn a finding into success.
    process.exitCode = status;
    for (const entry of entries.reverse()) {
      if (entry.isDirectory()) pending.push(join(directory, entry.name));
    }
    await drained();
  }
  return status;
}
