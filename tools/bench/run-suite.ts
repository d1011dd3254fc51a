// Runs one suite in this process. Rows go to the parent if there is one, otherwise to the terminal.
import type { Suite } from './harness.js';
import { describeRow } from './report.js';

const { run } = (await import(`./suites/${process.argv[2]}.js`)) as { run: Suite };
for await (const row of run()) {
  if (process.send) process.send(row);
  else console.log(describeRow(row));
}
