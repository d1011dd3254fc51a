// A log shipper that can be stopped, or killed, and goes on where it was. See ../guide-log-shipper.md.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { createPort } from '@ports/core';
import { followLog } from '@ports/source-file/log';

/**
 * Uploads the lines of a log until `stop` aborts.
 * @param {string} path
 * @param {string} statePath
 * @param {(lines: string[]) => Promise<void>} upload
 * @param {AbortSignal} stop
 */
async function ship(path, statePath, upload, stop) {
  const port = createPort();
  stop.addEventListener('abort', () => port.end());
  try {
    const log = followLog(port, path, {
      from: fs.existsSync(statePath) ? JSON.parse(fs.readFileSync(statePath, 'utf8')) : 'start',
      lines: true,
      onError: (error) => console.error(error.message),
    });
    const save = () => {
      fs.writeFileSync(`${statePath}.tmp`, JSON.stringify(log.checkpoint()), { flush: true });
      fs.renameSync(`${statePath}.tmp`, statePath);
    };
    save();
    for await (const event of port) {
      if (event.source !== 'log') continue;
      await upload(event.object.data.toString().replace(/\n$/, '').split('\n'));
      save();
    }
  } finally {
    await port.close();
  }
}

// The rest tries it out: a failed upload, an orderly stop, and two rotations while it is down.
const directory = fs.mkdtempSync(join(tmpdir(), 'logs-'));
const [path, statePath] = [join(directory, 'app.log'), join(directory, 'state.json')];
/** @type {string[]} */
const written = [];
/** @type {string[]} */
const received = [];

function write() {
  const lines = Array.from({ length: 10_000 }, (_, index) => `request ${written.length + index} ✓`);
  fs.appendFileSync(path, `${lines.join('\n')}\n`);
  written.push(...lines);
}

/** Runs the shipper until all that has been written has arrived. */
function shipAll() {
  const stop = new AbortController();
  /** @param {string[]} lines */
  const upload = async (lines) => {
    await setTimeout(1);
    if (received.push(...lines) >= written.length) stop.abort();
  };
  return ship(path, statePath, upload, stop.signal);
}

write();
const refuse = () => Promise.reject(new Error('the server is down'));
await assert.rejects(ship(path, statePath, refuse, new AbortController().signal), /down/);
await shipAll();

for (const day of ['2030-01-01', '2030-01-02']) {
  write();
  fs.renameSync(path, `${path}-${day}`);
}
write();
await shipAll();

assert.deepEqual(received, written);
fs.rmSync(directory, { recursive: true });
console.log(`shipped ${received.length} lines, each once`);
