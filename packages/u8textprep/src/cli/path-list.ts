import { isUtf8 } from 'node:buffer';
import { decodeName } from '../names/name-text.js';
import { wideAdvice, wideEncoding } from './encoding.js';

const C_ESCAPES: Record<string, string> = {
  a: '\x07',
  b: '\b',
  t: '\t',
  n: '\n',
  v: '\v',
  f: '\f',
  r: '\r',
  '"': '"',
  '\\': '\\',
};
/** As git and tar write them: a run of bytes in octal, or one of the above. */
const ESCAPE = /(?:\\[0-3][0-7]{2})+|\\[abtnvfr"\\]/g;

/** A slash, or UTF-8 in octal. Other escapes are spelled by chance, as in `src\new` and `a\2024`. */
const SIGN_OF_UNIX = /\/|\\3[0-7]{2}\\2[0-7]{2}/;

/** The lines of `ls -l` and `tar -tv`, of `git ls-files -s` and `git ls-tree`, and of `dir`. */
const LONG_LISTING =
  /^(?:[-bcdhlps][-rwxsStT]{9}[+.@]? |(?:100644|100755|120000|160000|040000) (?:\w+ )?[0-9a-f]{7,}\s|Mode +LastWriteTime )/;

/** The paths in a list, as the usual tools write one. Throws for what is not such a list. */
export function parsePathList(bytes: Buffer): string[] {
  const text = decodeList(bytes);
  if (text.includes('\0\0')) {
    throw new Error('this is binary data, not a list of paths; list an archive with tar -t');
  }
  // PowerShell ends whatever it saves with a line end.
  const records = text.includes('\0')
    ? text.replace(/^\ufeff|(?<=\0)\r?\n$/g, '').split('\0')
    : unescapeLines(text.split(/[\r\n]/).map((line) => line.replace(/^\ufeff/, '')));
  const long = records.find((record) => LONG_LISTING.test(record));
  if (long !== undefined) {
    throw new Error(`"${long}" is part of a long listing; list the names alone, one to a line`);
  }
  return records.filter((record) => record !== '');
}

function decodeList(bytes: Buffer): string {
  const wide = wideEncoding(bytes.subarray(0, 1024));
  if (wide === 'UTF-32') throw new Error(wideAdvice(wide));
  const marked = wide === 'UTF-16';
  if (bytes.length % 2 !== 0) {
    if (marked) throw new Error('the list is UTF-16, and ends inside a character');
    return decodeName(bytes);
  }
  for (const order of ['UTF-16LE', 'UTF-16BE']) {
    const text = (order === 'UTF-16LE' ? bytes : Buffer.from(bytes).swap16()).toString('utf16le');
    // Short names that end in zero bytes look like UTF-16 too, but have no line ends.
    const unmarked = wide === order ? /[\r\n]/.test(text) : text.endsWith('\n') && !isUtf8(bytes);
    if (marked ? text.startsWith('\ufeff') : unmarked) return text;
  }
  return decodeName(bytes);
}

/** Undoes git's quoting and tar's escapes, or takes backslashes for Windows's separators. */
function unescapeLines(lines: string[]): string[] {
  const fromUnix = lines.some((line) => SIGN_OF_UNIX.test(line));
  return lines.map((line) => {
    const quoted = /^"(.+)"$/s.exec(line)?.[1];
    const path = quoted ?? line;
    if ((fromUnix || quoted) && isEscaped(path)) return unescape(path);
    return fromUnix ? path : path.replaceAll('\\', '/');
  });
}

const unescape = (line: string): string =>
  line.replace(ESCAPE, (escape) => {
    const octals = escape.split('\\').slice(1);
    return C_ESCAPES[escape[1]] ?? decodeName(Uint8Array.from(octals, (byte) => parseInt(byte, 8)));
  });

/** Whether every backslash begins an escape. */
const isEscaped = (line: string): boolean => !line.replace(ESCAPE, '').includes('\\');
