import assert from 'node:assert/strict';
import { closeSync, openSync, renameSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { createPort, type Port } from '@ports/core';
import { createSharedPort } from '@ports/shared';
import { openPort } from '@ports/shared/process';
import { aioRead } from '@ports/source-aio';
import { closeFd, fdSource, POLLOUT, socketPair } from '@ports/source-fd';
import { FILE_MODIFIED, followFile } from '@ports/source-file';
import { createTimer } from '@ports/source-timer';
import { send } from '@ports/source-user';
import { withoutLeaks } from './resources.js';
import type { Scenario } from './scenario.js';
import { scratchDirectory } from './scratch.js';

/** Takes all of the process's descriptors but `spare`, until it is disposed. */
function hogDescriptors(spare: number): Disposable {
  const hogged: number[] = [];
  try {
    for (;;) hogged.push(openSync('/dev/null', 'r'));
  } catch (error) {
    assert.equal((error as NodeJS.ErrnoException).code, 'EMFILE');
  }
  for (const fd of hogged.splice(0, spare)) closeSync(fd);
  return { [Symbol.dispose]: () => hogged.splice(0).forEach((fd) => closeSync(fd)) };
}

async function expectEvent(port: Port, source: string): Promise<void> {
  assert.equal((await port.get({ timeout: 30_000 }))?.source, source);
}

/** With few descriptors or none, each call works or fails cleanly, and works once there are more. */
export const descriptorsRunOut: Scenario = () =>
  withoutLeaks(async () => {
    using scratch = scratchDirectory();
    const [path, draft] = ['file', 'draft'].map((name) => join(scratch.path, name));
    const file = openSync(path, 'w+');
    const sockets = socketPair();
    const name = `soak-${process.pid}`;
    const uses: Record<string, (port: Port) => unknown> = {
      user: (port) => send(port, 1),
      timer: (port) => createTimer(port, { after: 1 }),
      aio: (port) => aioRead(port, { fd: file, buffer: Buffer.alloc(1), position: 0 }),
      fd: (port) => port.associate(fdSource, sockets[0], POLLOUT),
      file: (port) => (followFile(port, path, FILE_MODIFIED), writeSync(file, 'x')),
    };
    const opens = [createPort, createSharedPort, (): Port => openPort(name, { create: true })];

    let refusals = 0;
    const retried = <Result>(hog: Disposable, call: () => Result): Result => {
      try {
        return call();
      } catch (error) {
        assert.deepEqual(
          [(error as Error).name, (error as { code: string }).code],
          ['PortError', 'EMFILE'],
        );
        refusals++;
        hog[Symbol.dispose]();
        return call();
      }
    };
    for (const spare of [0, 1, 2]) {
      for (const open of opens) {
        for (const [source, use] of Object.entries(uses)) {
          using hog = hogDescriptors(spare);
          await using port = retried(hog, () => open());
          retried(hog, () => use(port));
          await expectEvent(port, source);
          assert(port.stats().reserved <= 1, 'a refused call kept its slot');
        }
      }
    }

    await using port = createPort();
    followFile(port, path, FILE_MODIFIED);
    writeFileSync(draft, 'saved');
    const hog = hogDescriptors(0);
    renameSync(draft, path);
    await expectEvent(port, 'file');
    hog[Symbol.dispose]();
    port.tryGetn();
    writeFileSync(path, 'written again');
    await expectEvent(port, 'file');
    closeSync(file);
    for (const socket of sockets) closeFd(socket);
    return `${refusals} calls refused with EMFILE, and all worked afterwards`;
  });
