// Hangul syllables compose by arithmetic, from a leading consonant, a vowel and maybe a trailer.
const enum Hangul {
  Leading = 0x1100,
  Vowel = 0x1161,
  /** One below the first trailing consonant, because index 0 stands for none. */
  Trailing = 0x11a7,
  Syllable = 0xac00,
  Leadings = 19,
  Vowels = 21,
  Trailings = 28,
}

const within = (point: number, first: number, count: number): boolean =>
  point >= first && point < first + count;
const isLeading = (point: number): boolean => within(point, Hangul.Leading, Hangul.Leadings);
const isVowel = (point: number): boolean => within(point, Hangul.Vowel, Hangul.Vowels);
const isTrailing = (point: number): boolean =>
  within(point, Hangul.Trailing + 1, Hangul.Trailings - 1);

export const isSyllable = (point: number): boolean =>
  within(point, Hangul.Syllable, Hangul.Leadings * Hangul.Vowels * Hangul.Trailings);

/** Whether this is a vowel or a trailing consonant, either of which may extend a syllable. */
export const extendsSyllable = (point: number): boolean => isVowel(point) || isTrailing(point);

export const isHangul = (point: number): boolean =>
  isSyllable(point) || isLeading(point) || extendsSyllable(point);

export function splitSyllable(syllable: number): number[] {
  const index = syllable - Hangul.Syllable;
  const open = Math.floor(index / Hangul.Trailings);
  const jamo = [
    Hangul.Leading + Math.floor(open / Hangul.Vowels),
    Hangul.Vowel + (open % Hangul.Vowels),
  ];
  if (index % Hangul.Trailings !== 0) jamo.push(Hangul.Trailing + (index % Hangul.Trailings));
  return jamo;
}

/** The syllable that the two make, or 0. The fast paths inline this, so it calls nothing. */
export function joinSyllable(first: number, second: number): number {
  const vowel = second - Hangul.Vowel;
  if (vowel >= 0 && vowel < (Hangul.Vowels as number)) {
    const leading = first - Hangul.Leading;
    if (leading < 0 || leading >= (Hangul.Leadings as number)) return 0;
    return Hangul.Syllable + (leading * Hangul.Vowels + vowel) * Hangul.Trailings;
  }
  const trailing = second - Hangul.Trailing;
  if (trailing <= 0 || trailing >= (Hangul.Trailings as number)) return 0;
  const index = first - Hangul.Syllable;
  const isOpen =
    index >= 0 &&
    index < Hangul.Leadings * Hangul.Vowels * Hangul.Trailings &&
    index % Hangul.Trailings === 0;
  return isOpen ? first + trailing : 0;
}
