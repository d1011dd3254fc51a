import { randomUUID } from 'node:crypto';
import { openPort } from '@ports/shared/process';
import { send, trySend } from '@ports/source-user';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { until } from '../../../tools/testing/helpers.js';
import { readLines } from '../src/named/lines.js';
import { messages, pipeInto } from './named-kit.js';
import { run, start, startWatch } from './run.js';

function ownPort(options = {}) {
  const name = `test-${randomUUID()}`;
  const port = openPort(name, { create: true, ...options });
  onTestFinished(() => port.close());
  return { name, port };
}

const numbers = (count) => Array.from({ length: count }, (_, index) => `${index}`);

describe.skipIf(process.platform !== 'linux')('named ports', () => {
  it('are created by watch, and reached by send, stat and alert', async () => {
    const name = `test-${randomUUID()}`;
    const { sees, exited } = await startWatch(['--port', name]);
    expect((await run(['send', name, 'héllo', '--events', '7'])).code).toBe(0);
    await sees({ source: 'user', events: 7, user: 'héllo' });
    expect(JSON.parse((await run(['stat', name, '--json'])).stdout)).toMatchObject({
      name,
      pending: 0,
      attachments: 1,
      alert: false,
    });
    expect((await run(['alert', name, 'bye', '--for', '1h'])).code).toBe(0);
    await sees({ source: 'alert', events: 1, user: 'bye' });
    expect((await exited).code).toBe(0);
    expect(await run(['send', name, 'late'])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/no port is named/),
    });
  });

  it('get every line of standard input, in order, through a small port', async () => {
    const { name, port } = ownPort({ maxEvents: 8 });
    const sending = pipeInto(
      ['send', name],
      Buffer.from(`${numbers(500).join('\r\n')}\n\ncaf\xe9`, 'latin1'),
    );
    await until(() => port.pending === 8);
    expect((await run(['stat', name])).stdout).toMatch(/^pending +8$/m);
    const received = [];
    while (received.length < 502) received.push(...messages(await port.getn()));
    expect([...received.pop()]).toEqual([0x63, 0x61, 0x66, 0xe9]);
    expect([received, (await sending).code]).toEqual([[...numbers(500), ''], 0]);
    expect((await sending).stderr).toMatch(/line 502 is not UTF-8/);
  });

  it('refuse a line that can never fit, by its number', async () => {
    const { name, port } = ownPort({ maxBytes: 65536 });
    const { code, stderr } = await pipeInto(['send', name], `fits\n${'x'.repeat(1e6)}\nunsent\n`);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/line 2: EMSGSIZE/)]);
    expect(messages(port.tryGetn())).toEqual(['fits']);
  });

  it('keep their events when send or stat is the last to leave', async () => {
    const { name, port } = ownPort();
    const { child, exited } = start(['send', name]);
    await until(() => port.stats().attachments === 2);
    await port.close();
    child.stdin.end('unheard\n');
    const kept = { code: 0, stderr: expect.stringMatching(/1 event\(s\) wait/) };
    expect([await exited, await run(['stat', name])]).toMatchObject([kept, kept]);
    const watcher = await startWatch(['--port', name, '--count', '1']);
    await watcher.exited;
    expect(messages(watcher.lines())).toEqual(['unheard']);
  });

  it("keep one watcher's signal, --for and --count from the others", async () => {
    const { name, port } = ownPort();
    for (const text of numbers(10)) send(port, 1, text);
    const counted = await startWatch(['--port', name, '--count', '3']);
    await counted.exited;
    expect([messages(counted.lines()), port.pending]).toEqual([numbers(3), 7]);

    const [survivor, interrupted] = await Promise.all(
      [1, 2].map(() => startWatch(['--port', name])),
    );
    interrupted.child.kill('SIGINT');
    expect((await interrupted.exited).code).toBe(130);
    expect((await run(['watch', '--port', name, '--for', '1ms'])).code).toBe(0);
    send(port, 1, 'last');
    await survivor.sees({ user: 'last' });
    expect(survivor.lines().every(({ source }) => source === 'user')).toBe(true);
    survivor.child.kill('SIGTERM');
    await survivor.exited;
    expect(messages([...survivor.lines(), ...interrupted.lines()]).sort()).toEqual([
      ...numbers(10).slice(3),
      'last',
    ]);
  });

  it("leave a slow reader's events in the port, and give it an alert that has since been lifted", async () => {
    const { name, port } = ownPort({ maxEvents: 64 });
    const { child, exited, lines } = await startWatch(['--port', name]);
    child.stdout.pause();
    let sent = 0;
    let lastRoom = performance.now();
    await until(() => {
      for (; trySend(port, sent, 'x'.repeat(10_000)); sent++) lastRoom = performance.now();
      return sent > 64 && performance.now() - lastRoom > 300;
    });
    expect(sent).toBeLessThan(500);
    await run(['alert', name]);
    child.stdout.resume();
    expect((await exited).code).toBe(0);
    const printed = lines().filter(({ source }) => source === 'user');
    expect(printed.map(({ events }) => events)).toEqual([...Array(sent).keys()]);
    expect(lines().length).toBe(sent + 1);
  });
});

it('splits lines alike in any encoding with a mark, however the input is cut up', async () => {
  const encodings = [
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text}`),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  ];
  const line = fc.string({ unit: fc.constantFrom('a', 'é', '😀', ' '), maxLength: 5 });
  const property = fc.asyncProperty(
    fc.array(line),
    fc.constantFrom('\n', '\r\n', '\r'),
    fc.constantFrom(20, 1000),
    fc.constantFrom(...encodings),
    fc.integer({ min: 1, max: 9 }),
    async (lines, ending, longest, encode, step) => {
      const bytes = encode(lines.map((text) => text + ending).join(''));
      async function* chunks() {
        for (let at = 0; at < bytes.length; at += step) yield bytes.subarray(at, at + step);
      }
      const found = [];
      for await (const some of readLines(chunks(), longest + 1)) found.push(...some.map(String));
      expect(found).toEqual(lines);
    },
  );
  await fc.assert(property, { numRuns: 300 });
});
