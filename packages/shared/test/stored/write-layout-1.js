// How layout-1.gz was made: this ran in a build of commit fa88c46, with the file as its output.
import { readFileSync, writeSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { openPort } from '@ports/shared/process';
import { createTimer } from '@ports/source-timer';
import { send } from '@ports/source-user';
import { CAPACITY, USERS } from './layout-1-events.js';

const port = openPort('layout-1', { create: true, ...CAPACITY });
// Leaves both rings shortly before their ends, on their second lap.
for (let count = 0; count < 58; count++) {
  send(port, 0, '.'.repeat(17));
  await port.get();
}
USERS.forEach((user, index) => send(port, index + 1, user));
// The copy is what a killed writer leaves: its record, and a slot that it had reserved.
createTimer(port);
writeSync(1, gzipSync(readFileSync('/dev/shm/ports.layout-1'), { level: 9 }));
await port.close();
