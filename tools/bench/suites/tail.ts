import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  mkdtempSync,
  openSync,
  readFileSync,
  rmSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import TailFile from '@logdna/tail-file';
import { createPort } from '@ports/core';
import { followLog } from '@ports/source-file/log';
import split2 from 'split2';
import { medians, rate, type Row, speedup } from '../harness.js';

const BIN = fileURLToPath(new URL('../../../../packages/cli/dist/bin.js', import.meta.url));
const SIZE = 1e9;
const LINE = `${'a line of a log '.repeat(6)}end\n`;
const LINES = 2e6;
const WORK = 'ports tail -n +1 of 1 GB into a pipe';

function writeLog(path: string, size: number): void {
  const block = Buffer.alloc(1e6, LINE);
  const fd = openSync(path, 'w');
  for (let written = 0; written < size;) written += writeSync(fd, block);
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

async function* intoPipe(directory: string): AsyncIterable<Row> {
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
  writeLog(log, SIZE);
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
    yield speedup({ work: WORK, peer: 'GNU tail', atLeast: 0.8, per: 'bytes' }, rates[0], rates[1]);
  rmSync(log);
}

/** Calls `onLine` with each line that is added to the file. Resolves with the way to stop. */
type LineReader = (path: string, onLine: (line: string) => void) => Promise<() => Promise<void>>;

const withFollowLog: LineReader = (path, onLine) => {
  const port = createPort();
  followLog(port, path, { lines: true });
  void (async () => {
    for await (const event of port) {
      if (event.source !== 'log') continue;
      const { data } = event.object;
      for (const line of data.toString('utf8', 0, data.length - 1).split('\n')) onLine(line);
    }
  })();
  return Promise.resolve(() => port.close());
};

/** As its README recommends, but polling as often as it can, and with reads as large as ours. */
const withTailFile: LineReader = async (path, onLine) => {
  const highWaterMark = 120 * 1024;
  const tail = new TailFile(path, {
    pollFileIntervalMs: 1,
    highWaterMark,
    readStreamOpts: { highWaterMark },
  });
  tail.pipe(split2()).on('data', onLine);
  await tail.start();
  return () => tail.quit();
};

/** Lines per second, while another process appends them as fast as it can. */
async function whileGrowing(directory: string, read: LineReader): Promise<number> {
  const [source, log] = [join(directory, 'lines'), join(directory, 'growing')];
  writeFileSync(log, '');
  let [lines, characters] = [0, 0];
  let onLast = (): void => {};
  const stop = await read(log, (line) => {
    characters += line.length + 1;
    if (++lines === LINES) onLast();
  });
  const result = await rate(LINES, async () => {
    const writer = spawn('sh', ['-c', 'dd if="$0" bs=64k >> "$1"', source, log], {
      stdio: 'ignore',
    });
    await Promise.all([once(writer, 'exit'), new Promise<void>((resolve) => (onLast = resolve))]);
  });
  await stop();
  if (characters !== LINES * LINE.length) throw new Error('some lines were cut or joined');
  rmSync(log);
  return result;
}

export async function* run(): AsyncIterable<Row> {
  const directory = mkdtempSync(join(tmpdir(), 'ports-bench-'));
  try {
    writeLog(join(directory, 'lines'), LINES * LINE.length);
    const [ours, theirs] = await medians(
      [withFollowLog, withTailFile].map((read) => () => whileGrowing(directory, read)),
    );
    const row = { work: 'whole lines from a growing log', atLeast: 2, per: 'lines' };
    yield speedup({ ...row, peer: '@logdna/tail-file with split2' }, ours, theirs);
    yield* intoPipe(directory);
  } finally {
    rmSync(directory, { recursive: true });
  }
}
