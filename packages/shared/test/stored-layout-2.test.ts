import { readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { openPort } from '@ports/shared/process';
import { sendMany } from '@ports/source-user';
import { expect, it } from 'vitest';
import { coded } from '../../../tools/testing/helpers.js';
import { Header, Layout, Run } from '../src/layout/layout.js';
import { closedAfterTest, pathOf, processPort, uniqueName } from './kit.js';
import { CAPACITY, USERS } from './stored/layout-1-events.js';

const segment = gunzipSync(readFileSync(new URL('stored/layout-2.gz', import.meta.url)));

function open(bytes = segment) {
  const name = uniqueName();
  writeFileSync(pathOf(name), bytes, { mode: 0o600 });
  return closedAfterTest(openPort(name, { keep: true, acknowledge: true }));
}

it('opens a segment of layout 2 whole, with what its dead users held or had given back', () => {
  const port = open();
  expect(port.stats()).toMatchObject({ ...CAPACITY, quotas: { user: 20 }, pending: 16 });
  const events = port.tryGetn().sort((a, b) => a.events - b.events);
  expect(events.map(({ user }) => user)).toStrictEqual(['in two runs '.repeat(10), ...USERS]);
  expect(events.map(({ deliveries }) => deliveries).join('')).toBe('3222111111111111');

  port.ack(events);
  const added = Array.from({ length: 20 }, (_, index) => String(index).padEnd(25));
  expect(sendMany(port, 0, [...added, 'over the quota'])).toBe(20);
  expect(port.tryGetn().map(({ user }) => user)).toEqual(added);
});

it.each(['Freed', 'Reclaimed', 'ReturnedCount'])('refuses one whose %s is impossible', (word) => {
  const spoilt = Buffer.from(segment);
  spoilt.writeInt32LE(5000, Header[word] * 4);
  expect(() => open(spoilt)).toThrow(coded('EPROTO', /damaged/));
});

it('fails a send, and does not hang, if its blocks are all marked as in use', () => {
  const { runs, annex } = new Layout({ ...CAPACITY, acknowledge: true });
  const spoilt = Buffer.from(segment);
  for (let run = runs; run < annex; run += Run.Words)
    spoilt.writeInt32LE(1, (run + Run.Length) * 4);
  expect(() => sendMany(open(spoilt), 1, ['a'])).toThrow(coded('EPROTO', /damaged/));
});

it.each([
  [{ quotas: { user: 1 } }, 1],
  [{ keep: true }, 2],
  [{ acknowledge: true }, 2],
])('gives a port with %j layout %d, also once it has ended', (options, version) => {
  const port = processPort({ maxEvents: 4, maxBytes: 4, ...options });
  port.end();
  expect(readFileSync(pathOf(port.share().name)).readInt32LE(Header.Version * 4)).toBe(version);
});
