import { InvalidArgumentError } from 'commander';

/** Which part of a file is printed first. */
export interface Extent {
  unit: 'lines' | 'bytes';
  /** `count` is the number of the first to print, not how many to print from the end. */
  fromStart: boolean;
  count: number;
}

const POWERS = 'KMGTPE';
export const COUNT = /^\s*([+-]?)(\d+)(?:(b)|([kKmMGTPE])(B|iB)?)?$/;

/** Reads a count as GNU tail does: `b` is 512, `kB` 1000, `K` and `KiB` 1024, and so on. */
export function parseExtent(unit: Extent['unit'], text: string): Extent {
  const match = COUNT.exec(text);
  if (!match) throw new InvalidArgumentError(`Give a number of ${unit}, such as 20, +1 or 4K.`);
  const [, sign, digits, blocks, prefix, suffix] = match;
  const power = prefix ? POWERS.indexOf(prefix.toUpperCase()) + 1 : 0;
  const factor = blocks ? 512 : (suffix === 'B' ? 1000 : 1024) ** power;
  return { unit, fromStart: sign === '+', count: Number(digits) * factor };
}
