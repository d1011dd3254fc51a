import { spawn, spawnSync } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { medians, rate, type Row, speedup } from '../harness.js';

const BIN = fileURLToPath(new URL('../../../../packages/cli/dist/bin.js', import.meta.url));
const SIZE = 1e9;
const WORK = 'ports tail -n +1 of 1 GB into a pipe';

function writeLog(path: string): void {
  const block = Buffer.alloc(1e6, `${'a line of a log '.repeat(6)}end\n`);
  const fd = openSync(path, 'w');
  for (let written = 0; written < SIZE;) written += writeSync(fd, block);
  closeSync(fd);
}

/** Runs the command into a real pipe, start-up included, and returns bytes per second. */
function throughPipe(command: string[]): Promise<number> {
  return rate(SIZE, async () => {
    const shell = spawn('sh', ['-c', '"$@" | wc -c', 'sh', ...command], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const bytes = Number(await text(shell.stdout));
    if (bytes !== SIZE) throw new Error(`${command[0]} printed ${bytes} bytes of ${SIZE}`);
  });
}

export async function* run(): AsyncIterable<Row> {
  const directory = mkdtempSync(join(tmpdir(), 'ports-bench-'));
  const [log, peaks] = [join(directory, 'log'), join(directory, 'peaks')];
  // Not maxRSS, which on Linux starts from the peak of the process that forked.
  const recordPeak = `import fs from 'node:fs';
    process.on('exit', () => fs.appendFileSync(${JSON.stringify(peaks)},
      /VmHWM:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'latin1'))[1] + ' '));`;
  const probe = `data:text/javascript,${encodeURIComponent(recordPeak)}`;
  const commands = [
    [process.execPath, '--import', probe, BIN, 'tail', '--for', '0s', '-n', '+1', log],
    ...(/GNU/.test(String(spawnSync('tail', ['--version']).stdout))
      ? [['tail', '-n', '+1', log]]
      : []),
  ];
  try {
    writeLog(log);
    const rates = await medians(
      commands.map((command) => () => throughPipe(command)),
      5,
    );
    const kibibytes = readFileSync(peaks, 'latin1').trim().split(' ').map(Number);
    yield {
      work: `${WORK}: peak memory`,
      peer: 'resident set',
      value: (Math.max(...kibibytes) * 1024) / 1e6,
      unit: 'MB',
      target: { atMost: 150 },
      detail: `the highest of ${kibibytes.length} runs`,
    };
    if (rates.length > 1)
      yield speedup({ work: WORK, peer: 'GNU tail', per: 'bytes' }, rates[0], rates[1]);
  } finally {
    rmSync(directory, { recursive: true });
  }
}
