// node ship.js LOG STATE URL: posts the lines of LOG to URL, and keeps its place in STATE.
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createPort } from '@ports/core';
import { followLog } from '@ports/source-file/log';
import { watchSignals } from '@ports/source-process';

const [logPath, statePath, url] = process.argv.slice(2);

const port = createPort();
watchSignals(port, ['SIGINT', 'SIGTERM']);
const log = followLog(port, logPath, {
  from: existsSync(statePath) ? JSON.parse(readFileSync(statePath, 'utf8')) : 'start',
  lines: true,
  onError: (error) => console.error(error.message),
});

function save() {
  writeFileSync(`${statePath}.tmp`, JSON.stringify(log.checkpoint()), { flush: true });
  renameSync(`${statePath}.tmp`, statePath);
}

save();
for await (const event of port) {
  if (event.source === 'signal') port.end();
  if (event.source !== 'log') continue;
  const response = await fetch(url, { method: 'POST', body: event.object.data });
  if (!response.ok) throw new Error(`the server said ${response.status}`);
  save();
}
await port.close();
