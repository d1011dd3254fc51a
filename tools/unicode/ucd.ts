import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Code points, each with its list of numbers. */
export type Table = Map<number, number[]>;

/** What text preparation needs from one version of the Unicode Character Database. */
export interface Ucd {
  version: string;
  tables: Record<TableName, Table>;
}

type TableName = 'upper' | 'lower' | 'fold' | 'classes' | 'canonical' | 'compatibility' | 'pairs';

const hex = (text: string): number => parseInt(text, 16);

/** The semicolon-separated fields of each line that holds data. */
function records(text: string): string[][] {
  return text
    .split('\n')
    .map((line) => line.replace(/#.*/, '').trim())
    .filter((line) => line !== '')
    .map((line) => line.split(';'));
}

/** Full case folding: the common and the full mappings, without the simple and the Turkic ones. */
function readFolding(directory: string, version: string): Table {
  const text = readFileSync(join(directory, 'CaseFolding.txt'), 'utf8');
  if (!text.includes(`CaseFolding-${version}.txt`)) {
    throw new Error(`CaseFolding.txt in ${directory} is not that of version ${version}`);
  }
  return new Map(
    records(text)
      .filter(([, status]) => ['C', 'F'].includes(status.trim()))
      .map(([point, , mapping]) => [hex(point), mapping.trim().split(' ').map(hex)]),
  );
}

/** Reads UnicodeData.txt, CompositionExclusions.txt and CaseFolding.txt from a directory. */
export function readUcd(directory: string): Ucd {
  const exclusions = readFileSync(join(directory, 'CompositionExclusions.txt'), 'utf8');
  const version = /CompositionExclusions-(\d+\.\d+\.\d+)\.txt/.exec(exclusions)?.[1];
  if (!version) throw new Error(`CompositionExclusions.txt in ${directory} names no version`);

  const upper: Table = new Map();
  const lower: Table = new Map();
  const classes: Table = new Map();
  const canonical: Table = new Map();
  const compatibility: Table = new Map();
  for (const fields of records(readFileSync(join(directory, 'UnicodeData.txt'), 'utf8'))) {
    if (fields.length !== 15) {
      throw new Error(`UnicodeData.txt in ${directory} has a bad line: ${fields.join(';')}`);
    }
    const point = hex(fields[0]);
    const parts = fields[5].split(' ');
    if (fields[3] !== '0') classes.set(point, [Number(fields[3])]);
    if (fields[5].startsWith('<')) compatibility.set(point, parts.slice(1).map(hex));
    else if (fields[5]) canonical.set(point, parts.map(hex));
    if (fields[12]) upper.set(point, [hex(fields[12])]);
    if (fields[13]) lower.set(point, [hex(fields[13])]);
  }

  const listed = new Set(records(exclusions).map(([point]) => hex(point)));
  const pairs: Table = new Map();
  for (const [composite, [first, second]] of canonical) {
    // Singletons, and pairs that begin with a mark, are excluded without being listed.
    if (second === undefined || classes.has(first) || listed.has(composite)) continue;
    pairs.set(second, [...(pairs.get(second) ?? []), first, composite]);
  }
  const fold = readFolding(directory, version);
  return { version, tables: { upper, lower, fold, classes, canonical, compatibility, pairs } };
}
