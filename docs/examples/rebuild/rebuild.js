// node rebuild.js DIRECTORY COMMAND [ARG...]: runs COMMAND now, and after every change.
import { spawn } from 'node:child_process';
import { basename } from 'node:path';
import { createPort } from '@ports/core';
import { followTree } from '@ports/source-file/tree';
import { watchProcess, watchSignals } from '@ports/source-process';

const [directory, command, ...args] = process.argv.slice(2);
const IGNORED = new Set(['.git', 'node_modules', 'dist']);

const port = createPort({ maxEvents: 1100, quotas: { tree: 1000 } });
watchSignals(port, ['SIGINT', 'SIGTERM']);
await followTree(port, directory, { settle: 50, ignore: (path) => IGNORED.has(basename(path)) })
  .ready;

function startBuild() {
  const child = spawn(command, args, { stdio: 'inherit' });
  watchProcess(port, child);
  return child;
}

/** @type {import('node:child_process').ChildProcess | undefined} */
let build = startBuild();
let isStale = false;
let isStopping = false;

for await (const batch of port.batches({ linger: 20 })) {
  for (const event of batch) {
    if (event.source === 'tree') {
      isStale = true;
    } else if (event.source === 'exit') {
      const { code, signal, error } = event.object;
      console.log(code === 0 ? 'built' : `failed: ${error?.message ?? signal ?? code}`);
      build = undefined;
    } else if (event.source === 'signal') {
      isStopping = true;
      build?.kill(event.object);
    }
  }
  if (build) continue;
  if (isStopping) break;
  if (isStale) build = startBuild();
  isStale = false;
}
await port.close();
