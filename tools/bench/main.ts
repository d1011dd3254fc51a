// npm run bench -- [SUITE...] [--write]
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { parseArgs } from 'node:util';
import type { Row } from './harness.js';
import { publish } from './publish.js';
import { describeRow, meetsTarget } from './report.js';

const known = readdirSync(new URL('./suites', import.meta.url)).map((file) =>
  file.replace(/\.js$/, ''),
);
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { write: { type: 'boolean' } },
});
if (
  !positionals.every((name) => known.includes(name)) ||
  (values.write && positionals.length > 0)
) {
  console.error(`usage: bench [${known.join('|')}]...\n       bench --write`);
  process.exit(2);
}

const results = new Map<string, Row[]>();
for (const name of positionals.length > 0 ? positionals : known) {
  console.log(`\n${name}`);
  const rows: Row[] = [];
  results.set(name, rows);
  // A process for each suite, so that one's heap and compiled code do not tilt the next.
  const suite = fork(new URL('./run-suite.js', import.meta.url), [name], {
    execArgv: ['--expose-gc'],
  });
  suite.on('message', (row: Row) => {
    rows.push(row);
    console.log(describeRow(row));
  });
  const [code] = (await once(suite, 'close')) as [number | null];
  if (code !== 0) process.exitCode = 1;
}

const rows = [...results.values()].flat();
console.log(
  `\n${rows.length} figures; ${rows.filter((row) => !meetsTarget(row)).length} missed their target`,
);
if (values.write && !process.exitCode) publish(results);
