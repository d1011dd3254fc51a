import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { drawChart } from './chart.js';
import type { Row } from './harness.js';
import { describeTarget, describeValue, meetsTarget } from './report.js';

const DOCS = new URL('../../../docs/', import.meta.url);

function table(rows: Row[]): string {
  const lines = rows.map((row) => {
    const figure = meetsTarget(row) ? describeValue(row) : `**${describeValue(row)}, a miss**`;
    return [row.work, row.peer, figure, describeTarget(row), row.detail];
  });
  const header = ['work', 'against', 'figure', 'target', 'absolute'];
  return [header, header.map(() => '---'), ...lines]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`)
    .join('\n');
}

const hardware = (): string =>
  `Measured on ${availableParallelism()} cores of ${cpus()[0].model.trim()} with ` +
  `${Math.round(totalmem() / 2 ** 30)} GiB, ${type()} ${process.arch}, Node ${process.versions.node}.`;

/** Rewrites the marked parts of the performance page, and its chart. */
export function publish(results: Map<string, Row[]>): void {
  const path = new URL('performance.md', DOCS);
  let page = readFileSync(path, 'utf8');
  const parts = [
    ['hardware', hardware()],
    ...Array.from(results, ([name, rows]) => [name, table(rows)]),
  ];
  for (const [name, text] of parts) {
    const marked = new RegExp(`(<!-- ${name} -->\n).*?(<!-- end -->)`, 's');
    if (!marked.test(page)) throw new Error(`performance.md has no place marked <!-- ${name} -->`);
    page = page.replace(marked, (_, start: string, end: string) => `${start}${text}\n${end}`);
  }
  writeFileSync(path, page);
  writeFileSync(new URL('performance.svg', DOCS), drawChart([...results.values()].flat()));
}
