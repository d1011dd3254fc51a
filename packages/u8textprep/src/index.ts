export {
  U8_STRCMP_CI_LOWER,
  U8_STRCMP_CI_UPPER,
  U8_STRCMP_CS,
  U8_STRCMP_NFC,
  U8_STRCMP_NFD,
  U8_STRCMP_NFKC,
  U8_STRCMP_NFKD,
  U8_TEXTPREP_IGNORE_INVALID,
  U8_TEXTPREP_IGNORE_NULL,
  U8_TEXTPREP_NFC,
  U8_TEXTPREP_NFD,
  U8_TEXTPREP_NFKC,
  U8_TEXTPREP_NFKD,
  U8_TEXTPREP_NOWAIT,
  U8_TEXTPREP_TOLOWER,
  U8_TEXTPREP_TOUPPER,
  U8_UNICODE_1700,
  U8_UNICODE_320,
  U8_UNICODE_500,
  U8_UNICODE_LATEST,
  U8_VALIDATE_CHECK_ADDITIONAL,
  U8_VALIDATE_ENTIRE,
  U8_VALIDATE_UCS2_RANGE,
} from './base/constants.js';
export type { TextprepError } from './base/errors.js';
export type { TextprepOptions } from './calls/options.js';
export { type StrcmpResult, u8Strcmp } from './calls/strcmp.js';
export { textprep } from './calls/textprep.js';
export { type TextprepStrResult, u8TextprepStr } from './calls/textprep-str.js';
export { u8Validate, type ValidateResult } from './calls/validate.js';
