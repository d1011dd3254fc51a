// The core is imported and the sources are required. Every entry point must share one state.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { createPort, ksources, openPortCount, PortError } from '@ports/core';
import { invalidArgument } from '@ports/core/validate';

const require = createRequire(import.meta.url);
const sources = process.argv.slice(2);

for (const name of sources) {
  const exported = Object.values(require(name) as object);
  const before = [...ksources].length;
  require(`${name}/register`);
  const added = [...ksources].slice(before);
  assert.ok(added.length > 0, `${name}/register has a core of its own`);
  assert.ok(
    added.every((source) => exported.includes(source)),
    `${name}/register has a source of its own`,
  );
}

const port = createPort();
assert.equal(port.stats().sources.length, [...ksources].length);
const { createTimer } = require('@ports/source-timer') as typeof import('@ports/source-timer');
const timer = createTimer(port, { after: 1 });
assert.equal((await port.get()).object, timer);

// These come from the core's other entry points.
assert.ok(invalidArgument('call', 'name', 'right', 'wrong') instanceof PortError);
const { createSharedPort } = require('@ports/shared') as typeof import('@ports/shared');
const shared = createSharedPort();
assert.equal(openPortCount(), 2);

await Promise.all([port.close(), shared.close()]);
