import {
  U8_TEXTPREP_NFC,
  U8_TEXTPREP_NFD,
  U8_TEXTPREP_NFKC,
  U8_TEXTPREP_NFKD,
  U8_TEXTPREP_TOLOWER,
  U8_TEXTPREP_TOUPPER,
} from './constants.js';

export const CASE_BITS = U8_TEXTPREP_TOUPPER | U8_TEXTPREP_TOLOWER;
export const FORM_BITS = U8_TEXTPREP_NFC | U8_TEXTPREP_NFKC;
export const COMPOSE_BIT = U8_TEXTPREP_NFC & U8_TEXTPREP_NFKC;

/** Whether the flag asks for both cases, or its form bits spell no single form. */
export function isContradictory(flag: number): boolean {
  const form = flag & FORM_BITS;
  const decomposition = form & ~COMPOSE_BIT;
  return (
    (flag & CASE_BITS) === CASE_BITS ||
    (form !== 0 && decomposition !== U8_TEXTPREP_NFD && decomposition !== U8_TEXTPREP_NFKD)
  );
}
