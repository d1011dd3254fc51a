import { pointsOf } from '../base/utf8.js';

const BYTE_ORDER_MARKS = [
  ['UTF-32', 'fffe0000'],
  ['UTF-32', '0000feff'],
  ['UTF-16', 'fffe'],
  ['UTF-16', 'feff'],
];
/** Fewer bytes than this say too little. */
const SHORTEST_SAMPLE = 8;

/** The name, as iconv knows it, of the wide encoding that a file's first bytes suggest. */
export function wideEncoding(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 4);
  const marked = BYTE_ORDER_MARKS.find(([, mark]) => start.startsWith(mark));
  if (marked || head.length < SHORTEST_SAMPLE) return marked?.[0];

  // In the alphabetic scripts, the high byte of a UTF-16 unit is below any printable character.
  const mostlyLow = (parity: number): boolean => {
    const half = head.filter((_byte, at) => at % 2 === parity);
    const low = half.filter((byte) => byte < 0x20 && byte !== 0x0a && byte !== 0x09);
    return low.length > half.length * 0.6;
  };
  const [even, odd] = [mostlyLow(0), mostlyLow(1)];
  if (even === odd) return undefined;
  return odd ? 'UTF-16LE' : 'UTF-16BE';
}

export const wideAdvice = (encoding: string): string =>
  `this looks like ${encoding}; convert it with iconv -f ${encoding} -t UTF-8`;

/** Whether text with invalid bytes is more likely in a code page than damaged UTF-8, or binary. */
export function looksLegacy(sample: Uint8Array): boolean {
  const points = pointsOf(sample);
  const invalid = points.filter((point) => point < 0).length;
  // Double-byte code pages now and then spell valid UTF-8 by chance.
  const multibyte = points.filter((point) => point >= 0x80).length;
  return invalid > multibyte && !points.includes(0);
}

export const LEGACY_ADVICE =
  'this looks like a legacy code page, such as Windows-1252; convert it with iconv -f CODE_PAGE -t UTF-8';
