// npm run soak -- [SCENARIO...] [--scale 1] [--seed 1]
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { scenarios } from './scenarios.js';

const RUNNER = fileURLToPath(new URL('./run-scenario.js', import.meta.url));
/** A low limit on descriptors, so that exhausting them is quick whatever the system allows. */
const WITH_LIMIT = 'ulimit -n 1024 2>/dev/null; exec "$@"';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { scale: { type: 'string', default: '1' }, seed: { type: 'string', default: '1' } },
});
const known = Object.keys(scenarios);
const names = positionals.length > 0 ? positionals : known;
const scale = Number(values.scale);
if (!names.every((name) => known.includes(name)) || !(scale > 0 && scale <= 1)) {
  console.error(`usage: soak [${known.join('|')}]... [--scale 0..1] [--seed N]`);
  process.exit(2);
}

for (const name of names) {
  const start = performance.now();
  const command = [process.execPath, '--expose-gc', RUNNER, name, values.scale, values.seed];
  const { status, stdout } = spawnSync('sh', ['-c', WITH_LIMIT, 'sh', ...command], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const seconds = ((performance.now() - start) / 1000).toFixed(0);
  console.log(`${status === 0 ? 'ok  ' : 'FAIL'} ${name} (${seconds} s): ${stdout.trim()}`);
  if (status !== 0) process.exitCode = 1;
}
