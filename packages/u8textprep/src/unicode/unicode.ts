import { extendsSyllable, joinSyllable } from './hangul.js';
import { type PackedTables, Table } from './table.js';
import { tables as unicode1700 } from './tables/unicode-17.0.0.js';
import { tables as unicode320 } from './tables/unicode-3.2.0.js';
import { tables as unicode500 } from './tables/unicode-5.0.0.js';

/** The character properties of one Unicode version. */
export class Unicode {
  private readonly tables: Partial<Record<keyof PackedTables, Table>> = {};
  /** Composites by their second half, then their first. */
  private readonly composites = new Map<number, Map<number, number>>();

  constructor(private readonly packed: PackedTables) {}

  mapCase(point: number, direction: 'upper' | 'lower'): number {
    return this.lookUp(direction, point)?.[0] ?? point;
  }

  classOf(point: number): number {
    return this.lookUp('classes', point)?.[0] ?? 0;
  }

  /** Appends the full decomposition to `points`. Hangul syllables are left whole. */
  decompose(point: number, compatibility: boolean, points: number[]): void {
    const parts =
      this.lookUp('canonical', point) ??
      (compatibility ? this.lookUp('compatibility', point) : undefined);
    if (parts) for (const part of parts) this.decompose(part, compatibility, points);
    else points.push(point);
  }

  /** Whether the character is the second half of any composite. */
  composesBackward(point: number): boolean {
    return extendsSyllable(point) || this.lookUp('pairs', point) !== undefined;
  }

  /** The composite of the two, or 0. `second` must be one that composes backward. */
  compose(first: number, second: number): number {
    if (extendsSyllable(second)) return joinSyllable(first, second);
    return (this.composites.get(second) ?? this.indexPairs(second)).get(first) ?? 0;
  }

  private lookUp(name: keyof PackedTables, point: number): readonly number[] | undefined {
    return (this.tables[name] ??= new Table(this.packed[name])).get(point);
  }

  private indexPairs(second: number): Map<number, number> {
    const list = this.lookUp('pairs', second) ?? [];
    const byFirst = new Map<number, number>();
    for (let at = 0; at < list.length; at += 2) byFirst.set(list[at], list[at + 1]);
    this.composites.set(second, byFirst);
    return byFirst;
  }
}

/** Indexed by the U8_UNICODE_* constants. */
export const VERSIONS: readonly Unicode[] = [unicode320, unicode500, unicode1700].map(
  (packed) => new Unicode(packed),
);

export const isVersion = (version: number): boolean =>
  Number.isInteger(version) && version >= 0 && version < VERSIONS.length;
