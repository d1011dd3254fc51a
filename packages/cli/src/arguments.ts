// A file's name need not be UTF-8. In text, each byte of such a name from 0x80 up stands as a lone
// surrogate from U+DC80 up, which no valid text contains.
import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';

const STRAY_BASE = 0xdc00;
/** With the `u` flag, half of a pair does not match. */
export const STRAY_BYTE = /([\udc80-\udcff])/u;

function nameToText(name: string): string {
  const bytes = Buffer.from(name, 'latin1');
  if (isUtf8(bytes)) return bytes.toString();
  return name.replace(/[\x80-\xff]/g, (byte) =>
    String.fromCharCode(STRAY_BASE + byte.charCodeAt(0)),
  );
}

/** Name by name, as the file source spells the paths of its events. */
const toText = (bytes: Buffer): string =>
  bytes.toString('latin1').split('/').map(nameToText).join('/');

/** An argument as `node:fs` and the file source take it. */
export function toPath(text: string): string | Buffer {
  if (!STRAY_BYTE.test(text)) return text;
  const toBytes = (part: string, index: number): Buffer =>
    index % 2 === 0 ? Buffer.from(part) : Buffer.of(part.charCodeAt(0) - STRAY_BASE);
  return Buffer.concat(text.split(STRAY_BYTE).map(toBytes));
}

/** The command's arguments, with the bytes that Node replaced when it decoded them. */
export function readArguments(): string[] {
  const decoded = process.argv.slice(2);
  if (!decoded.some((text) => text.includes('\ufffd'))) return decoded;
  try {
    const raw = readFileSync('/proc/self/cmdline', 'latin1')
      .split('\0')
      .slice(-decoded.length - 1, -1)
      .map((text) => Buffer.from(text, 'latin1'));
    // `node --title` overwrites them.
    return decoded.map((text, index) =>
      raw[index]?.toString() === text ? toText(raw[index]) : text,
    );
  } catch {
    return decoded;
  }
}
