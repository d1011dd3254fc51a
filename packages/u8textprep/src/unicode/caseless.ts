import type { Unicode } from './unicode.js';

/** The one mark that folds. It becomes a letter, so it must be sorted among the others first. */
export const IOTA_SUBSCRIPT = 0x345;

/**
 * Every step of the standard's caseless matching but the last normalization: fold(NFD(x)), or
 * with `compatibility` fold(NFKD(fold(NFD(x)))). See definitions D145 and D146 in its chapter 3.
 */
export function foldCaseless(
  unicode: Unicode,
  points: readonly number[],
  compatibility: boolean,
): number[] {
  const step = (text: readonly number[], compatible: boolean): number[] =>
    unicode.mapCase(inCanonicalOrder(unicode, unicode.decompose(text, compatible)), 'fold');
  const folded = step(points, false);
  return compatibility ? step(folded, true) : folded;
}

function inCanonicalOrder(unicode: Unicode, points: number[]): number[] {
  if (points.length === 1) return points;
  let starters = 0;
  return points
    .map((point) => {
      const combiningClass = unicode.classOf(point);
      if (combiningClass === 0) starters++;
      return { point, rank: starters * 256 + combiningClass };
    })
    .sort((a, b) => a.rank - b.rank)
    .map(({ point }) => point);
}
