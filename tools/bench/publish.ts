import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { drawChart } from './chart.js';
import type { Row } from './harness.js';
import { describeTarget, describeValue, meetsTarget } from './report.js';

const DOCS = new URL('../../../docs/', import.meta.url);

/** The figures that open the page, each against the strongest peer: the start of a work, and its peer. */
const HEADLINES: [work: string, peer: string][] = [
  ['send 256, take as a batch', 'pushableV'],
  ['sendMany of 256 numbers', 'postMessage of arrays'],
  ['sendMany of 256 small objects', 'postMessage of arrays'],
  ['acknowledged numbers between processes', 'does not acknowledge'],
  ['request between processes, 256', 'child.send'],
  ['pool.run', 'piscina'],
  ['time to ready, 50,000', 'chokidar'],
  ['time to ready, 50,000', '@parcel/watcher'],
  ['whole lines from a growing log', 'tail-file'],
  ['4 KiB random cached reads', 'fs.read'],
  ['4 KiB random reads that miss', 'fs.read'],
  ['100 tokens', 'net.Socket'],
];

const markdown = (header: string[], lines: string[][]): string =>
  [header, header.map(() => '---'), ...lines]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`)
    .join('\n');

const figureOf = (row: Row): string =>
  meetsTarget(row) ? describeValue(row) : `**${describeValue(row)}, a miss**`;

const table = (rows: Row[]): string =>
  markdown(
    ['work', 'against', 'figure', 'target', 'absolute'],
    rows.map((row) => [row.work, row.peer, figureOf(row), describeTarget(row), row.detail]),
  );

const distinct = (values: string[]): string[] => [...new Set(values)];

/** Rows whose work is "OPERATION: CORPUS", with the operations down and the corpora across. */
function grid(rows: Row[]): string {
  const cells = rows.filter(({ work }) => work.includes(': '));
  const [operations, corpora] = [0, 1].map((part) =>
    distinct(cells.map(({ work }) => work.split(': ')[part])),
  );
  const lines = operations.map((operation) => {
    const line = corpora.map((corpus) =>
      cells.find(({ work }) => work === `${operation}: ${corpus}`),
    );
    const present = line.filter((row) => row !== undefined);
    return [operation, present[0].peer, ...line.map((row) => (row ? figureOf(row) : ''))];
  });
  const others = rows.filter((row) => !cells.includes(row));
  return `${markdown(['work', 'against', ...corpora], lines)}\n\n${table(others)}`;
}

function headlinesOf(rows: Row[]): Row[] {
  return HEADLINES.map(([work, peer]) => {
    const row = rows.find((row) => row.work.startsWith(work) && row.peer.includes(peer));
    if (!row) throw new Error(`no suite has measured "${work}" against ${peer}`);
    return row;
  });
}

const hardware = (): string =>
  `Measured on ${availableParallelism()} cores of ${cpus()[0].model.trim()} with ` +
  `${Math.round(totalmem() / 2 ** 30)} GiB, ${type()} ${process.arch}, Node ${process.versions.node}.`;

/** Rewrites the marked parts of the performance page, and its chart. */
export function publish(results: Map<string, Row[]>): void {
  const path = new URL('performance.md', DOCS);
  let page = readFileSync(path, 'utf8');
  const headlines = headlinesOf([...results.values()].flat());
  const parts = [
    ['hardware', hardware()],
    ['headlines', table(headlines)],
    ...Array.from(results, ([name, rows]) => [
      name,
      (name === 'textprep' ? grid : table)(rows.filter((row) => !headlines.includes(row))),
    ]),
  ];
  for (const [name, text] of parts) {
    const marked = new RegExp(`(<!-- ${name} -->\n).*?(<!-- end -->)`, 's');
    if (!marked.test(page)) throw new Error(`performance.md has no place marked <!-- ${name} -->`);
    page = page.replace(marked, (_, start: string, end: string) => `${start}${text}\n${end}`);
  }
  writeFileSync(path, page);
  writeFileSync(new URL('performance.svg', DOCS), drawChart(headlines));
}
