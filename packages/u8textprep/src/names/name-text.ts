import { concat } from '../base/bytes.js';
import { validLength } from '../base/search.js';

/** Added to a byte that is not UTF-8, this gives the lone surrogate that stands for it. */
const ESCAPE = 0xdc00;
/** With the `u` flag, half of a well-formed pair does not match. */
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

const encoder = /* @__PURE__ */ new TextEncoder();
const decoder = /* @__PURE__ */ new TextDecoder('utf-8', { ignoreBOM: true });

/** The byte that a code point stands for, if it stands for one. */
export const escapedByte = (point: number): number | undefined =>
  point >= ESCAPE + 0x80 && point <= ESCAPE + 0xff ? point - ESCAPE : undefined;

export function decodeName(bytes: Uint8Array): string {
  for (let text = ''; ;) {
    const valid = validLength(bytes);
    if (valid === bytes.length) return text + decoder.decode(bytes);
    text += decoder.decode(bytes.subarray(0, valid)) + String.fromCharCode(ESCAPE + bytes[valid]);
    bytes = bytes.subarray(valid + 1);
  }
}

export function encodeName(text: string): Uint8Array {
  return concat(
    text
      .split(ESCAPED_BYTE)
      .map((part, place) =>
        place % 2 === 0 ? encoder.encode(part) : Uint8Array.of(part.charCodeAt(0) - ESCAPE),
      ),
  );
}
