import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { tempDir, turn } from '../../../../tools/testing/helpers.js';
import { compress, copy, follow, onLinux, pause } from './support.js';

// Under Wine, the name of a file that is held open cannot be used again after its removal.
const MODES = ['create', 'nocreate', 'copytruncate', 'copy', ...(onLinux ? ['renamecopy'] : [])];
/** The name of the file that was rotated in turn `turn`, when `age` rotations have followed. */
const NAMINGS = {
  numbers: (age) => `app.log.${age + 1}`,
  extension: (age) => `app.${age + 1}.log`,
  dateext: (age, turn) => `app.log-${20300101 + turn}`,
};

/** A program that logs, and logrotate, as its manual describes it. */
class Logger {
  written = '';
  private fd;
  private lines = 0;
  private readonly rotated = [];

  constructor(
    private readonly dir,
    private readonly config,
  ) {
    this.path = join(dir, 'app.log');
    this.archive = config.olddir ? join(dir, 'old') : dir;
    fs.mkdirSync(this.archive, { recursive: true });
    this.fd = this.open();
  }

  write(count) {
    this.fd ??= this.open();
    const line = () => `line ${this.lines++} ${'.'.repeat(this.config.width)}\n`;
    const text = Array.from({ length: count }, line).join('');
    fs.writeSync(this.fd, text);
    this.written += text;
  }

  /** Yields wherever a reader could come in between. */
  *rotate(mode) {
    if (!fs.existsSync(this.path)) return;
    const { compression } = this.config;
    if (compression === 'delayed' && this.rotated.length > 0) yield this.compress(0);
    for (let age = this.rotated.length - 1; age >= 0; age--) {
      const { suffix } = this.rotated[age];
      fs.renameSync(this.nameOf(age, age) + suffix, this.nameOf(age + 1, age) + suffix);
    }
    this.rotated.unshift({ turn: this.rotated.length, suffix: '' });
    const target = this.nameOf(0, 0);
    yield;
    if (mode.startsWith('copy')) {
      yield* this.copy(this.path, target);
      if (mode === 'copytruncate') fs.truncateSync(this.path);
    } else {
      const moved = mode === 'renamecopy' ? `${this.path}.tmp` : target;
      yield fs.renameSync(this.path, moved);
      this.close();
      if (mode !== 'nocreate') this.fd = this.open();
      if (mode === 'renamecopy') {
        yield* this.copy(moved, target);
        fs.rmSync(moved);
      }
    }
    yield;
    if (compression === 'now') this.compress(0);
  }

  close() {
    if (this.fd !== undefined) fs.closeSync(this.fd);
    this.fd = undefined;
  }

  private open() {
    return fs.openSync(this.path, this.config.appends ? 'a' : 'w');
  }

  private *copy(from, to) {
    yield fs.writeFileSync(to, '');
    yield copy(from, to);
  }

  private compress(age) {
    compress(this.nameOf(age, age));
    this.rotated[age].suffix = '.gz';
  }

  private nameOf(age, index) {
    return join(this.archive, NAMINGS[this.config.naming](age, this.rotated[index].turn));
  }
}

const configs = fc.record({
  modes: fc.constantFrom(...MODES.map((mode) => [mode]), MODES),
  naming: fc.constantFrom('numbers', 'numbers', 'dateext', 'extension'),
  compression: fc.constantFrom('none', ...(onLinux ? ['now', 'delayed'] : [])),
  olddir: fc.boolean(),
  appends: fc.constantFrom(true, true, false),
  width: fc.constantFrom(0, 700),
  lines: fc.boolean(),
  match: fc.constantFrom(false, false, true),
});
const reading = fc.constantFrom(
  'nothing',
  'nothing',
  'hints',
  'take',
  'catch up',
  'stop',
  'resume',
);
const steps = fc.array(
  fc.oneof(
    fc.record({ write: fc.integer({ min: 1, max: 12 }) }),
    fc.record({ rotate: fc.nat(4), meanwhile: fc.array(reading, { maxLength: 6 }) }),
    fc.record({ read: reading }),
  ),
  { maxLength: 24, size: 'max' },
);

async function check(config, script) {
  const dir = join(tempDir(), 'logs');
  const logger = new Logger(dir, config);
  const { lines, match } = config;
  const start = (from) =>
    match
      ? follow(dir, { from, lines, match: (name) => name.startsWith('app.') })
      : follow(logger.path, { from, lines });

  let reader = start('start');
  // Nothing but an example shows that `app.1.log` is no log of its own.
  if (config.naming === 'extension') {
    logger.write(1);
    await reader.all();
    for (const _ of logger.rotate('create')) void _;
    await reader.all();
  }
  let checkpoint;
  let received = '';
  const errors = [];
  const actions = {
    nothing() {},
    hints: turn,
    take: () => reader?.take(1),
    'catch up': () => reader?.all(),
    stop() {
      if (!reader) return;
      checkpoint = reader.stop();
      received += reader.text();
      errors.push(reader.errors);
      reader = undefined;
    },
    resume: () => (reader ??= start(checkpoint)),
  };

  for (const { write, rotate, meanwhile, read } of script) {
    if (write) logger.write(write);
    if (read) await actions[read]();
    if (rotate === undefined) continue;
    // Where stamps are coarse, rotations within one tick can be told apart only by their names.
    if (!onLinux) pause();
    const pending = [...meanwhile];
    for (const _ of logger.rotate(config.modes[rotate % config.modes.length])) {
      void _;
      await actions[pending.shift() ?? 'nothing']();
    }
  }
  logger.close();
  actions.resume();
  await reader.all();
  actions.stop();
  await turn();
  const short = (text) => text.replace(/ \.*\n/g, ',').replace(/\0+/g, '<NUL>');
  expect(short(received)).toBe(short(logger.written));
  expect(errors.flat()).toEqual([]);
}

it('gives each byte once and in order, through any rotations, stops and resumptions', async () => {
  const numRuns = onLinux ? 150 : 25;
  await fc.assert(fc.asyncProperty(configs, steps, check), { numRuns });
}, 120_000);
