import { readdirSync } from 'node:fs';
import { listPorts, openPort } from '@ports/shared/process';
import { send } from '@ports/source-user';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startScript, tempDir, until } from '../../../tools/testing/helpers.js';
import { parseJsonLine } from '../src/named/json-line.js';
import { messages, pipeInto } from './named-kit.js';
import { parseLines, run, startWatch } from './run.js';

/** A directory of ports, and the commands aimed at it. */
function place() {
  const directory = tempDir();
  const here = (args) => [...args, '--directory', directory];
  return {
    directory,
    ports: (...args) => run(here(args)),
    feed: (input, ...args) => pipeInto(here(['send', 'jobs', ...args]), input),
    watch: (...args) => startWatch(here(['--port', 'jobs', ...args])),
    open(name, options = {}) {
      const port = openPort(name, {
        directory,
        create: true,
        maxEvents: 16,
        maxBytes: 2 ** 20,
        ...options,
      });
      onTestFinished(() => port.close());
      return port;
    },
  };
}

const says = (code, pattern) => ({ code, stderr: expect.stringMatching(pattern) });

describe.skipIf(process.platform !== 'linux')('the named-port commands', () => {
  it('create a port with send, and discard none of its events when they leave', async () => {
    const { directory, feed, watch, open } = place();
    const sizes = ['--max-events', '8', '--max-bytes', '1KiB'];
    expect(await feed('a\rb\rc\rd\r', '--create', ...sizes)).toMatchObject(says(0, /4 event/));
    const first = await watch('--count', '1', '--max-events', '9');
    expect(await first.exited).toMatchObject(says(0, /keeps its --max-events 8[^]*3 event/));
    await open('jobs').close();
    expect(listPorts({ directory })).toMatchObject([{ pending: 3, maxEvents: 8, maxBytes: 1024 }]);
    const second = await watch('--count', '3');
    await second.exited;
    expect(messages([...first.lines(), ...second.lines()])).toEqual(['a', 'b', 'c', 'd']);
    expect(readdirSync(directory)).toEqual([]);
  });

  it('send the values that lines of JSON spell, up to the first that is none', async () => {
    const { feed, ports, open } = place();
    const port = open('jobs');
    expect((await ports('send', 'jobs', '[1]', '--json')).code).toBe(0);
    const outcome = await feed('{"a":null}\r\n\n 2.5\n"x"\n{oops}\n6\n', '--json');
    expect(outcome).toMatchObject(says(1, /line 5: it is not JSON/));
    expect(messages(port.tryGetn())).toEqual([[1], { a: null }, 2.5, 'x']);
  });

  it('keep a carriage return inside a line, and say so once', async () => {
    const { feed, open } = place();
    const port = open('jobs');
    expect(await feed('ok\n1%\r99%\n2%\r98%\n')).toMatchObject(
      says(0, /^ports: line 2 .*return.*\n$/),
    );
    expect(messages(port.tryGetn())).toEqual(['ok', '1%\r99%', '2%\r98%']);
  });

  it('acknowledge an event once it is written, and no sooner', async () => {
    const { watch, ports, open } = place();
    const { child, exited, sees } = await watch('--acknowledge', '--keep', '--max-events', '16');
    const port = open('jobs');
    send(port, 1, 'written');
    await sees({ user: 'written' });
    await until(() => port.stats().reserved === 0);
    child.stdout.pause();
    send(port, 2, 'x'.repeat(2 ** 21));
    await until(() => port.pending === 0);
    const stat = JSON.parse((await ports('stat', 'jobs', '--json')).stdout);
    expect(stat).toMatchObject({
      unacknowledged: 1,
      bytes: 2 ** 21,
      keep: true,
      acknowledge: true,
    });
    child.stdout.destroy();
    expect((await exited).code).toBe(0);
    expect(port.tryGetn()).toMatchObject([{ events: 2, deliveries: 2 }]);
  });

  it('print what an ended port still holds and stop, and send nothing to it', async () => {
    const { watch, ports, open } = place();
    const port = open('jobs');
    const { exited, lines } = await watch('--linger', '1h', '--timer', '1h');
    send(port, 1, 'last');
    port.end();
    expect([await exited, messages(lines())]).toMatchObject([says(0, /has ended/), ['last']]);
    expect(await ports('send', 'jobs', 'late')).toMatchObject(says(1, /EPIPE/));
  });

  it('list ports, and remove only those that they are told to', async () => {
    const { directory, ports, open } = place();
    open('busy');
    await startScript(`
      import { openPort } from '@ports/shared/process';
      import { send } from '@ports/source-user';
      const options = { directory: '${directory}', create: true, maxEvents: 8, maxBytes: 64 };
      openPort('empty', options);
      send(openPort('full', { ...options, keep: true }), 1, 'abc');
      process.kill(process.pid, 'SIGTERM');`).exited;
    const [json, table] = await Promise.all([ports('ls', '--json'), ports('ls')]);
    expect(parseLines(json.stdout)).toMatchObject([
      { name: 'busy', attachments: 1 },
      { name: 'empty', attachments: 0, pending: 0 },
      { name: 'full', pending: 1, keep: true },
    ]);
    expect(table.stdout).toMatch(/^full +1 +0 +3 +0 +keep$/m);
    expect(await ports('rm', '--unused')).toMatchObject({ code: 0, stdout: 'empty\n' });
    const refused = await ports('rm', 'busy', 'full', 'empty');
    expect(refused).toMatchObject(says(1, /is open.*\n.*1 event.*--force\n.*no port is named/));
    expect(await ports('rm', 'full', 'empty', '--force')).toMatchObject({ code: 0, stderr: '' });
    expect(listPorts({ directory })).toMatchObject([{ name: 'busy' }]);
  });

  it.each([
    [['send', 'jobs', 'x', '--keep'], /--keep needs --create/],
    [['send', 'jobs', '{', '--json', '--create'], /not JSON/],
    [['send', 'jobs', 'x', '--create', '--max-bytes', '2GiB'], /maxBytes/],
    [['watch', '--acknowledge'], /--acknowledge needs --port/],
    [['rm'], /--unused/],
    [['rm', '--unused', '--force'], /only empty/],
  ])('refuse %j, and create nothing', async (args, pattern) => {
    const { directory, ports } = place();
    expect([await ports(...args), readdirSync(directory)]).toMatchObject([says(2, pattern), []]);
  });
});

it('refuses a line of JSON whose number or text would arrive changed', () => {
  for (const line of ['{"id":12345678901234567891}', '[1e999]', Buffer.of(0x22, 0xe9, 0x22)]) {
    expect(() => parseJsonLine(line)).toThrow(/would arrive as|not UTF-8/);
  }
  const exact = '["\\"12345678901234567891", 9007199254740992, 0.12345678901234567891, 1e100]';
  expect(parseJsonLine(exact)).toEqual(JSON.parse(exact));
});
