import assert from 'node:assert/strict';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createPort, type Port } from '@ports/core';
import { createSharedPort } from '@ports/shared';
import { openPort } from '@ports/shared/process';
import { aioRead } from '@ports/source-aio';
import { alertOnSignals } from '@ports/source-alert';
import { closeFd, fdSource, POLLIN, POLLOUT, socketPair } from '@ports/source-fd';
import { FILE_MODIFIED, followFile } from '@ports/source-file';
import { createTimer } from '@ports/source-timer';
import { send } from '@ports/source-user';
import { withoutLeaks } from './resources.js';
import { scaled, type Scenario } from './scenario.js';
import { scratchDirectory } from './scratch.js';

const SMALL = { maxEvents: 16, maxBytes: 64 };

const kinds: (() => Port)[] = [
  () => createPort(),
  () => createSharedPort(SMALL),
  () => openPort(`soak-${process.pid}`, { create: true, ...SMALL }),
];

/** Opens ports of every kind, puts every source to work on each, and closes it in mid-flight. */
export const openAndClose: Scenario = (options) =>
  withoutLeaks(async (warmUp) => {
    using scratch = scratchDirectory();
    const path = join(scratch.path, 'file');
    writeFileSync(path, 'x');
    const file = openSync(path, 'r');
    const sockets = socketPair();
    const count = warmUp ? 30 : scaled(10_000, options);
    for (let index = 0; index < count; index++) {
      const port = kinds[index % kinds.length]();
      send(port, 1);
      alertOnSignals(port, ['SIGUSR2']);
      createTimer(port, { interval: 1 });
      followFile(port, path, FILE_MODIFIED);
      port.associate(fdSource, sockets[0], POLLIN);
      port.associate(fdSource, sockets[1], POLLOUT);
      aioRead(port, { fd: file, buffer: Buffer.alloc(1), position: 0 });
      const wait = port.getn({ min: 16, timeout: 60_000 });
      await Promise.all([assert.rejects(wait, { code: 'EBADF' }), port.close()]);
      assert.equal(port.stats().reserved, 0);
    }
    closeSync(file);
    for (const socket of sockets) closeFd(socket);
    return `${count} ports`;
  });
