import { spawn } from 'node:child_process';
import { createPort } from '@ports/core';
import { childSource } from './index.js';

const port = createPort<string>();
port.associate(childSource, spawn(process.execPath, ['--eval', 'process.exit(3)']), 0, 'job');

const event = await port.get();
// Testing `source` makes `object` a ChildExit, whichever other sources are imported.
if (event.source === 'example:child') console.log(`${event.user} exited with ${event.object.code}`);
await port.close();
