// Reloads a configuration file whenever it changes, however it is saved.
import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createPort } from '@ports/core';
import { alertOnSignals } from '@ports/source-alert';
import { FILE_MODIFIED, followFile } from '@ports/source-file';

/**
 * Yields the settings at the start and after each change, or the reason why they cannot be read.
 * @param {string} path
 * @returns {AsyncGenerator<{ settings?: unknown, problem?: unknown }, void>}
 */
async function* versionsOf(path) {
  const load = () => {
    try {
      return { settings: JSON.parse(readFileSync(path, 'utf8')) };
    } catch (problem) {
      return { problem };
    }
  };
  const port = createPort();
  try {
    alertOnSignals(port, ['SIGINT', 'SIGTERM']);
    // Followed before the first read, so that no change falls between the two.
    followFile(port, path, FILE_MODIFIED);
    yield load();
    // Lingering lets an editor finish its save; the changes meanwhile merge into one event.
    for await (const [event] of port.batches({ linger: 20 })) {
      if (event.source === 'file') yield load();
    }
  } finally {
    await port.close();
  }
}

const directory = mkdtempSync(join(tmpdir(), 'config-'));
const path = join(directory, 'config.json');
const versions = versionsOf(path);

/** @param {(version: { settings?: unknown, problem?: unknown }) => unknown} isExpected */
async function nextVersion(isExpected) {
  for (;;) {
    const { value } = await versions.next();
    assert(value);
    if (isExpected(value)) return value.settings;
  }
}

await nextVersion(({ problem }) => problem);
writeFileSync(path, '{ "level": "info" }');
assert.deepEqual(await nextVersion(({ settings }) => settings), { level: 'info' });
writeFileSync(path, '{ "level": ');
await nextVersion(({ problem }) => problem instanceof SyntaxError);
writeFileSync(`${path}.new`, '{ "level": "debug" }');
renameSync(`${path}.new`, path);
assert.deepEqual(await nextVersion(({ settings }) => settings), { level: 'debug' });

await versions.return();
rmSync(directory, { recursive: true });
console.log('followed the file through creation, a broken write and an atomic save');
