import assert from 'node:assert/strict';
import { once } from 'node:events';
import process from 'node:process';
import { Worker, workerData } from 'node:worker_threads';
import type { Port } from '@ports/core';
import type { PortHandle } from '@ports/shared';
import { expectEvent, type Parts, self, startPart, USER } from './kit.js';

async function sendAndClose(port: Port): Promise<void> {
  const { send } = await import('@ports/source-user');
  send(port, 1, USER);
  await port.close();
}

export const sharing: Parts = {
  async shared() {
    const { createSharedPort } = await import('@ports/shared');
    const port = createSharedPort();
    const worker = new Worker(self, { workerData: port.share() });
    await Promise.all([expectEvent(port, 'user'), once(worker, 'exit')]);
  },
  async 'thread-helper'() {
    const { attachPort } = await import('@ports/shared');
    await sendAndClose(attachPort(workerData as PortHandle));
  },
  async 'shared/process'() {
    const { openPort } = await import('@ports/shared/process');
    const name = `smoke-${process.pid}`;
    const port = openPort(name, { create: true });
    const child = startPart('process-helper', name);
    const [, exit] = await Promise.all([expectEvent(port, 'user'), once(child, 'exit')]);
    assert.equal(exit[0], 0);
  },
  async 'process-helper'(_, [name]) {
    const { openPort } = await import('@ports/shared/process');
    await sendAndClose(openPort(name));
  },
};
