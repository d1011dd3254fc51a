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

export const isSyllable = (point: number): boolean =>
  within(point, Hangul.Syllable, Hangul.Leadings * Hangul.Vowels * Hangul.Trailings);

/** Whether this is a vowel or a trailing consonant, either of which may extend a syllable. */
export const extendsSyllable = (point: number): boolean =>
  isVowel(point) || trailingIndex(point) !== 0;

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

// The fast paths inline the functions below, which therefore call as little as they can.

/** Whether these are a leading consonant and a vowel. */
export function beginSyllable(first: number, second: number): boolean {
  return (
    (second - Hangul.Vowel) >>> 0 < (Hangul.Vowels as number) &&
    (first - Hangul.Leading) >>> 0 < (Hangul.Leadings as number)
  );
}

/** The syllable of a leading consonant and a vowel. */
export function openSyllable(leading: number, vowel: number): number {
  const index = (leading - Hangul.Leading) * Hangul.Vowels + (vowel - Hangul.Vowel);
  return Hangul.Syllable + index * Hangul.Trailings;
}

/** What a trailing consonant adds to an open syllable, and 0 for anything else. Has no branch. */
export function trailingIndex(point: number): number {
  const index = point - Hangul.Trailing;
  return index & ((-index & (index - Hangul.Trailings)) >> 31);
}

/** The syllable that the two make, or 0. */
export function joinSyllable(first: number, second: number): number {
  if (beginSyllable(first, second)) return openSyllable(first, second);
  const trailing = trailingIndex(second);
  const joins =
    trailing !== 0 && isSyllable(first) && (first - Hangul.Syllable) % Hangul.Trailings === 0;
  return joins ? first + trailing : 0;
}
