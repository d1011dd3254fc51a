/** Compare with regard to case. */
export const U8_STRCMP_CS = 0x1;
/** Compare after mapping to upper case. */
export const U8_STRCMP_CI_UPPER = 0x2;
/** Compare after mapping to lower case. */
export const U8_STRCMP_CI_LOWER = 0x4;
/** Compare after canonical decomposition. */
export const U8_STRCMP_NFD = 0x10;
/** Compare after compatibility decomposition. */
export const U8_STRCMP_NFKD = 0x20;
/** Compare after canonical decomposition and composition. */
export const U8_STRCMP_NFC = 0x50;
/** Compare after compatibility decomposition and canonical composition. */
export const U8_STRCMP_NFKC = 0x60;

/** Map to upper case, one character to one, before normalizing. */
export const U8_TEXTPREP_TOUPPER = 0x2;
/** Map to lower case, one character to one, before normalizing. */
export const U8_TEXTPREP_TOLOWER = 0x4;
/** Canonical decomposition. */
export const U8_TEXTPREP_NFD = 0x10;
/** Compatibility decomposition. */
export const U8_TEXTPREP_NFKD = 0x20;
/** Canonical decomposition, then composition. */
export const U8_TEXTPREP_NFC = 0x50;
/** Compatibility decomposition, then canonical composition. */
export const U8_TEXTPREP_NFKC = 0x60;
/** Treat a zero byte as a character, not as the end of the input. */
export const U8_TEXTPREP_IGNORE_NULL = 0x10000;
/** Copy and count bytes that are not UTF-8, instead of stopping at them. */
export const U8_TEXTPREP_IGNORE_INVALID = 0x20000;
/** Accepted for ported code; has no effect. */
export const U8_TEXTPREP_NOWAIT = 0x40000;

/** Check the whole input, not only its first character. */
export const U8_VALIDATE_ENTIRE = 0x100000;
/** Also refuse the entries of the list. */
export const U8_VALIDATE_CHECK_ADDITIONAL = 0x200000;
/** Refuse characters above U+FFFF. */
export const U8_VALIDATE_UCS2_RANGE = 0x400000;

/** Unicode 3.2.0, as published. */
export const U8_UNICODE_320 = 0;
/** Unicode 5.0.0, the version that ZFS uses. */
export const U8_UNICODE_500 = 1;
/** Unicode 17.0.0. */
export const U8_UNICODE_1700 = 2;
/** The newest version shipped. Name a version instead where results are stored. */
export const U8_UNICODE_LATEST: number = U8_UNICODE_1700;
