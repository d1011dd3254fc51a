import { STRAY_BYTE } from './arguments.js';

/** What can move a terminal's cursor, break a line or reorder the text around it. */
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;
const STRAY_BYTES = new RegExp(STRAY_BYTE, 'gu');
const NAMED: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

const hex = (character: string, digits: number): string =>
  character.charCodeAt(0).toString(16).padStart(digits, '0');

/** Spells each high byte of a name that is not UTF-8 as `\xNN`, so that no two names look alike. */
export function spellArgument(text: string): string {
  return text.replace(STRAY_BYTES, (found) => `\\x${hex(found, 4).slice(2)}`);
}

export function escapeText(text: string): string {
  return spellArgument(text).replace(
    UNSAFE,
    (found) => NAMED[found] ?? (found <= '\xff' ? `\\x${hex(found, 2)}` : `\\u${hex(found, 4)}`),
  );
}

/** Escapes, without changing the value, what `JSON.stringify` leaves raw. */
export function escapeJson(json: string): string {
  return json.replace(UNSAFE, (found) => `\\u${hex(found, 4)}`);
}
