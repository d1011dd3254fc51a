import { readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { openPort } from '@ports/shared/process';
import { send, trySend } from '@ports/source-user';
import { describe, expect, it } from 'vitest';
import { closedAfterTest, pathOf, uniqueName } from './kit.js';
import { CAPACITY, USERS } from './stored/layout-1-events.js';

describe('a segment of layout 1, left by a killed process of the first release', () => {
  const segment = gunzipSync(readFileSync(new URL('stored/layout-1.gz', import.meta.url)));
  const stored = USERS.map((user, index) => ['user', index + 1, user]);
  const takeAll = (port) =>
    port.tryGetn(CAPACITY.maxEvents).map(({ source, events, user }) => [source, events, user]);

  function open(options?) {
    const name = uniqueName();
    writeFileSync(pathOf(name), segment, { mode: 0o600 });
    return closedAfterTest(openPort(name, options));
  }

  it('opens whole, with every kind of payload, across the ends of both rings', () => {
    const port = open();
    expect(port.stats()).toMatchObject({ ...CAPACITY, pending: USERS.length, attachments: 1 });
    expect(takeAll(port)).toStrictEqual(stored);
  });

  it('keeps its events and sizes when it is opened to be created with others', () => {
    const port = open({ create: true, maxEvents: 1000 });
    expect(port.stats()).toMatchObject(CAPACITY);
    expect(takeAll(port)).toStrictEqual(stored);
  });

  it("takes new events behind its own, in the dead writer's slot too", () => {
    const port = open();
    const added = Array.from({ length: CAPACITY.maxEvents - USERS.length }, (_, n) => `new ${n}`);
    for (const user of added) send(port, 0, user);
    expect(trySend(port, 0)).toBe(false);
    expect(takeAll(port)).toStrictEqual([...stored, ...added.map((user) => ['user', 0, user])]);
  });
});
