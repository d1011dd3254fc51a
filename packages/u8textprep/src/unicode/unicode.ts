import { extendsSyllable, joinSyllable } from './hangul.js';
import { type PackedTables, Table } from './table.js';

export type LetterCase = 'upper' | 'lower' | 'fold';

const enum Recent {
  Slots = 2048,
}

/** The character properties of one Unicode version. */
export class Unicode {
  private readonly tables: Partial<Record<keyof PackedTables, Table>> = {};
  /** Composites by their second half, then their first. */
  private readonly composites = new Map<number, Map<number, number>>();
  /** The pairs last asked for, each with its composite. Two maps cost as much as all the rest. */
  private readonly recent = new Int32Array(3 * Recent.Slots);

  /** A table that is left out counts as empty, and stays out of a bundle. */
  constructor(private readonly packed: Partial<PackedTables>) {}

  mapCase(points: readonly number[], letterCase: LetterCase): number[] {
    const mapped: number[] = [];
    for (const point of points) mapped.push(...(this.lookUp(letterCase, point) ?? [point]));
    return mapped;
  }

  classOf(point: number): number {
    return this.lookUp('classes', point)?.[0] ?? 0;
  }

  /** The full decomposition, not yet in canonical order. Hangul syllables are left whole. */
  decompose(points: readonly number[], compatibility: boolean, into: number[] = []): number[] {
    for (const point of points) {
      const parts =
        this.lookUp('canonical', point) ??
        (compatibility ? this.lookUp('compatibility', point) : undefined);
      if (parts) this.decompose(parts, compatibility, into);
      else into.push(point);
    }
    return into;
  }

  /** Whether the character is the second half of any composite. */
  composesBackward(point: number): boolean {
    return extendsSyllable(point) || this.lookUp('pairs', point) !== undefined;
  }

  /** The composite of the two, or 0. `second` must be one that composes backward. */
  compose(first: number, second: number): number {
    const syllable = joinSyllable(first, second);
    if (syllable !== 0) return syllable;
    const { recent } = this;
    const slot = ((first + second * 97) & (Recent.Slots - 1)) * 3;
    if (recent[slot] !== first || recent[slot + 1] !== second) {
      recent[slot] = first;
      recent[slot + 1] = second;
      recent[slot + 2] = (this.composites.get(second) ?? this.indexPairs(second)).get(first) ?? 0;
    }
    return recent[slot + 2];
  }

  private lookUp(name: keyof PackedTables, point: number): readonly number[] | undefined {
    return (this.tables[name] ??= new Table(this.packed[name] ?? '')).get(point);
  }

  private indexPairs(second: number): Map<number, number> {
    const list = this.lookUp('pairs', second) ?? [];
    const byFirst = new Map<number, number>();
    for (let at = 0; at < list.length; at += 2) byFirst.set(list[at], list[at + 1]);
    this.composites.set(second, byFirst);
    return byFirst;
  }
}
