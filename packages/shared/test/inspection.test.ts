import { inspect } from 'node:util';
import { send } from '@ports/source-user';
import { expect, it } from 'vitest';
import { kinds } from './kit.js';

const shown = (value) => inspect(value, { breakLength: Infinity, compact: true });

it.each(kinds)('shows the state of a port of $kind, and of what it hands out', async ({ open }) => {
  const port = open({ acknowledge: true, maxBytes: 64 });
  send(port, 1, 'job');
  expect(shown(port.tryGet())).toBe(
    "{ source: 'user', object: undefined, events: 1, user: 'job', deliveries: 1 }",
  );
  expect(shown(port)).toMatch(
    /^SharedPort .* maxBytes: 64, bytes: 3, unacknowledged: 1, attachments: 1/,
  );

  const source = { name: 'pin', apiVersion: 1, processWide: true, attach: (host) => ({ host }) };
  const { host } = port.attach(source);
  const slot = host.alloc({ object: 4, user: 'key', keep: true });
  slot.send(2);
  expect(shown(host)).toMatch(/^SourceHost { source: 'pin', slots: 1/);
  expect(shown(slot)).toBe(
    "Slot { object: 4, events: 2, user: 'key', queued: true, freed: false }",
  );
  slot.free();
  await port.close();
  expect(shown(port)).toMatch(/attachments: 0, closed: true/);
});
