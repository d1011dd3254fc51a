// How layout-2.gz was made: this ran in a build of release 1.1.0, with the file as its output.
import { readFileSync, writeSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { attachPort } from '@ports/shared';
import { openPort, removePort } from '@ports/shared/process';
import { send } from '@ports/source-user';
import { CAPACITY, USERS } from './layout-1-events.js';

const flags = { keep: true, acknowledge: true, quotas: { user: 20 } };
const port = openPort('layout-2', { create: true, ...CAPACITY, ...flags });
// Shuffles the cells, and leaves the cursor on the last block, so that the first payload is in two runs.
for (let count = 0; count < 21; count++) {
  for (const user of ['a', 'b', 'c']) send(port, 0, user);
  port.ack(port.tryGetn().reverse());
}
send(port, 0, 'in two runs '.repeat(10));
USERS.forEach((user, index) => send(port, index + 1, user));
// The copy is what killed users leave: two events held, one of them for the second time, and two given back.
const holder = attachPort(port.share());
holder.nak(holder.tryGet());
holder.tryGetn(2);
port.nak(port.tryGetn(2));
writeSync(1, gzipSync(readFileSync('/dev/shm/ports.layout-2'), { level: 9 }));
await Promise.all([port.close(), holder.close()]);
removePort('layout-2', { force: true });
