import type { PackedTables } from './table.js';
import * as v17 from './tables/unicode-17.0.0.js';
import * as v3 from './tables/unicode-3.2.0.js';
import * as v5 from './tables/unicode-5.0.0.js';

// Each table is named here, and no module is used whole, so that a bundler sees which are reached.

/** What the illumos flags can ask for, indexed by the U8_UNICODE_* constants. */
export const VERSIONS: readonly Omit<PackedTables, 'fold'>[] = [
  {
    upper: v3.upper,
    lower: v3.lower,
    classes: v3.classes,
    canonical: v3.canonical,
    compatibility: v3.compatibility,
    pairs: v3.pairs,
  },
  {
    upper: v5.upper,
    lower: v5.lower,
    classes: v5.classes,
    canonical: v5.canonical,
    compatibility: v5.compatibility,
    pairs: v5.pairs,
  },
  {
    upper: v17.upper,
    lower: v17.lower,
    classes: v17.classes,
    canonical: v17.canonical,
    compatibility: v17.compatibility,
    pairs: v17.pairs,
  },
];

/** Case folding, for which there is no flag, in the same order. */
export const FOLDINGS: readonly string[] = [v3.fold, v5.fold, v17.fold];

export const isVersion = (version: number): boolean =>
  Number.isInteger(version) && version >= 0 && version < VERSIONS.length;
