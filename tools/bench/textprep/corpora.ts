const MEBIBYTE = 1 << 20;
const FILE_NAMES = 40_000;
const EXTENSIONS = ['txt', 'jpg', 'pdf', 'mp3', 'docx'];

/** The languages in which each corpus is written. */
const LOCALES = {
  ASCII: ['en', 'id', 'nl', 'sw'],
  Latin: ['fr', 'de', 'es', 'pt', 'pl', 'cs', 'tr', 'sv', 'vi'],
  'Greek and Cyrillic': ['el', 'ru', 'uk', 'bg'],
  Korean: ['ko'],
  CJK: ['zh', 'zh-Hant', 'ja'],
};

export type Script = keyof typeof LOCALES;
export const SCRIPTS = Object.keys(LOCALES) as Script[];

const LETTERS = [...'abcdefghijklmnopqrstuvwxyz'];
const CODES = LETTERS.flatMap((first) => LETTERS.map((second) => first + second));

/** The names of countries and languages, in NFC. */
function wordsOf(script: Script): string[] {
  const words = LOCALES[script].flatMap((locale) => {
    const regions = new Intl.DisplayNames(locale, { type: 'region', fallback: 'none' });
    const languages = new Intl.DisplayNames(locale, { type: 'language', fallback: 'none' });
    return CODES.flatMap((code) => [regions.of(code.toUpperCase()), languages.of(code)]);
  });
  return words
    .filter((word) => word !== undefined)
    .filter((word) => script !== 'ASCII' || Buffer.byteLength(word) === word.length)
    .map((word) => word.normalize('NFC'));
}

/** Draws in a fixed order with no short period, which a branch predictor would learn. */
function picker(): <T>(items: readonly T[]) => T {
  let state = 1;
  return (items) => {
    state = (state * 48_271) % 0x7fffffff;
    return items[state % items.length];
  };
}

/** Just under 1 MiB of words. */
export function text(script: Script): Buffer {
  const words = wordsOf(script);
  const pick = picker();
  const bytes = Buffer.alloc(MEBIBYTE);
  let length = 0;
  for (let count = 1; ; count++) {
    const word = pick(words) + (count % 8 === 0 ? '\n' : ' ');
    if (length + Buffer.byteLength(word) > MEBIBYTE) return bytes.subarray(0, length);
    length += bytes.write(word, length);
  }
}

/** Short names, with an equal share for each script. */
export function fileNames(): Buffer[] {
  const vocabularies = SCRIPTS.map(wordsOf);
  const pick = picker();
  return Array.from({ length: FILE_NAMES }, () =>
    Buffer.from(`${pick(pick(vocabularies))}.${pick(EXTENSIONS)}`),
  );
}
