// node daemon.js CONFIG [PORT]: appends the body of each POST to the file that CONFIG names.
import { appendFile, readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { createPort } from '@ports/core';
import { FILE_MODIFIED, followFile } from '@ports/source-file';
import { watchSignals } from '@ports/source-process';
import { sendWait } from '@ports/source-user';
import { serveMetrics } from './metrics.js';

const [configPath, listenOn = '8080'] = process.argv.slice(2);

async function readConfig() {
  const { output } = JSON.parse(await readFile(configPath, 'utf8'));
  if (typeof output !== 'string') throw new Error('"output" must be a path');
  return { output };
}

const port = createPort({ maxEvents: 1100, quotas: { user: 1000 } });
watchSignals(port, ['SIGHUP', 'SIGINT', 'SIGTERM']);
followFile(port, configPath, FILE_MODIFIED); // before the first read, so no change is missed
let config = await readConfig();

const metrics = serveMetrics(port);
const server = createServer(async (request, response) => {
  if (request.url === '/metrics') return metrics(response);
  try {
    await sendWait(port, 1, await text(request)); // waits while the port is full
    response.writeHead(202).end();
  } catch {
    response.writeHead(503).end(); // the port has ended, or the client has gone
  }
}).listen(Number(listenOn), '127.0.0.1', () => console.log(JSON.stringify(server.address())));

for await (const batch of port.batches({ max: 500, linger: 20 })) {
  let lines = '';
  let mustReload = false;
  for (const event of batch) {
    if (event.source === 'user') lines += `${event.user}\n`;
    else if (event.source === 'file' || event.object === 'SIGHUP') mustReload = true;
    else port.end();
  }
  if (lines) await appendFile(config.output, lines);
  if (!mustReload) continue;
  try {
    config = await readConfig();
    console.log(`writing to ${config.output}`);
  } catch (error) {
    console.error(`keeping the old settings: ${error}`);
  }
}

server.close();
await port.close();
