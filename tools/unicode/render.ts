import type { Table, Ucd } from './ucd.js';

const PAGE_SIZE = 256;
const RADIX = 26;
const LINE = /.{1,100}/g;

/** Least significant digit first; a capital letter is a number's last digit. */
function spell(value: number): string {
  if (value < RADIX) return String.fromCharCode(0x41 + value);
  return String.fromCharCode(0x61 + (value % RADIX)) + spell(Math.floor(value / RADIX));
}

const zigzag = (difference: number): number => (difference << 1) ^ (difference >> 31);

function packPage(page: number, table: Table): string {
  const numbers: number[] = [];
  const last = [0, 0];
  let previous = page * PAGE_SIZE;
  for (let point = previous; point < (page + 1) * PAGE_SIZE; point++) {
    const list = table.get(point);
    if (!list) continue;
    numbers.push(point - previous, list.length);
    previous = point;
    for (const [place, value] of list.entries()) {
      numbers.push(zigzag(value - last[place & 1]));
      last[place & 1] = value;
    }
  }
  return `${page}:${numbers.map(spell).join('')}`.replace(LINE, '$&\n');
}

/** The package's `Table` class reads this, and describes the format. */
export function pack(table: Table): string {
  const pages = new Set([...table.keys()].map((point) => Math.floor(point / PAGE_SIZE)));
  const packed = [...pages].sort((a, b) => a - b).map((page) => packPage(page, table));
  return `\n${packed.join('')}`;
}

/** The source of one version's table module, headed by the notice from the package's licence. */
export function renderModule({ version, tables }: Ucd, licence: string): string {
  const start = licence.indexOf('UNICODE LICENSE');
  if (start < 0) throw new Error("the package's LICENSE lacks Unicode's notice");
  return [
    `// Unicode ${version}, written by tools/unicode/generate.ts. Do not edit.`,
    '/*!',
    ...licence
      .slice(start)
      .trimEnd()
      .split('\n')
      .map((line) => ` * ${line}`.trimEnd()),
    ' */',
    '',
    '// Each table is an export of its own, so that a bundler can leave out those not used.',
    ...Object.entries(tables).map(
      ([name, table]) => `export const ${name}: string = \`${pack(table)}\`;`,
    ),
    '',
  ].join('\n');
}
