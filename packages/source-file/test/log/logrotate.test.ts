import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { follow, logWith, numbered } from './support.js';

const program = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
  .map((directory) => join(directory, 'logrotate'))
  .find((path) => process.platform !== 'win32' && fs.existsSync(path));

if (!program) {
  const message = 'the logrotate tests: logrotate is not installed (apt-get install logrotate)';
  if (process.env.PORTS_REQUIRE_LOGROTATE === '1') throw new Error(`Cannot run ${message}`);
  // Not through the console, which vitest hides for a file whose tests are all skipped.
  process.stderr.write(`Skipped ${message}\n`);
}

describe
  .runIf(program)
  .each([
    'create',
    'nocreate',
    'copy',
    'copytruncate',
    'renamecopy',
    'create, compress',
    'create, compress, delaycompress',
    'copytruncate, compress',
    'copytruncate, olddir old, compress, delaycompress',
    'renamecopy, olddir old',
    'create, olddir ../archive',
    'create, dateext, dateformat -%Y%m%d-%s-TURN',
    'create, extension .log, start 0',
  ])('logrotate with %s', (directives) => {
  it.each(['path', 'match'])(
    'loses and repeats nothing of a %s, running or stopped',
    async (kind) => {
      const { at } = logWith('');
      for (const name of ['logs/old', 'archive']) fs.mkdirSync(at(name), { recursive: true });
      const path = at('logs', 'app.log');
      let lines = 0;
      const write = () => fs.appendFileSync(path, numbered(2000, (lines += 2000) - 2000));
      async function rotate() {
        const body = directives.replaceAll(', ', '\n').replace('TURN', `${100_000 + lines}`);
        fs.writeFileSync(at('config'), `${path} {\nrotate 20\n${body}\n}\n`, { mode: 0o600 });
        await promisify(execFile)(program, ['--force', '--state', at('status'), at('config')]);
      }
      const start = (from) =>
        kind === 'path'
          ? follow(path, { from })
          : follow(at('logs'), { from, match: (name) => name.startsWith('app') });

      write();
      let reader = start('start');
      let checkpoint;
      const readers = [reader];
      for (const isRunning of [true, true, false, false, false, true, false, true]) {
        if (reader && !isRunning) [checkpoint, reader] = [reader.stop(), undefined];
        if (!reader && isRunning) readers.push((reader = start(checkpoint)));
        write();
        await rotate();
        reader?.take(1);
      }
      write();
      await reader.all();
      const received = readers.map(({ text }) => text()).join('');
      expect(readers.flatMap(({ errors }) => errors)).toEqual([]);
      expect([received.length, received === numbered(lines)]).toEqual([
        numbered(lines).length,
        true,
      ]);
    },
  );
});
