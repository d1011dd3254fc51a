import assert from 'node:assert/strict';
import { closeSync, openSync, writeSync } from 'node:fs';
import process from 'node:process';
import { expectEvent, newFile, type Parts, startPart, USER } from './kit.js';

export const sources: Parts = {
  async 'source-user'(port) {
    const { send } = await import('@ports/source-user');
    send(port, 7, USER);
    assert.equal((await expectEvent(port, 'user')).events, 7);
  },
  async 'source-alert'(port) {
    const { alertOnSignals } = await import('@ports/source-alert');
    alertOnSignals(port, ['SIGTERM']);
    process.kill(process.pid, 'SIGTERM');
    assert.equal((await port.get({ timeout: 60_000 }))?.user, 'SIGTERM');
  },
  async 'source-timer'(port) {
    const { createTimer } = await import('@ports/source-timer');
    const start = performance.now();
    createTimer(port, { after: 20, user: USER });
    await expectEvent(port, 'timer');
    assert.ok(performance.now() - start >= 20);
  },
  async 'source-fd'(port) {
    const { fdSource, pipe, POLLIN } = await import('@ports/source-fd');
    const [readEnd, writeEnd] = pipe();
    port.associate(fdSource, readEnd, POLLIN, USER);
    setTimeout(() => writeSync(writeEnd, '.'), 20);
    assert.equal((await expectEvent(port, 'fd')).events, POLLIN);
  },
  async 'source-aio'(port) {
    const { aioRead } = await import('@ports/source-aio');
    const fd = openSync(newFile('abc'), 'r');
    const buffer = new Uint8Array(2);
    aioRead(port, { fd, buffer, position: 1, user: USER });
    await expectEvent(port, 'aio');
    assert.equal(new TextDecoder().decode(buffer), 'bc');
    closeSync(fd);
  },
  async 'source-nats'(port, [servers, stream, consumer]) {
    const { connect } = await import('@nats-io/transport-node');
    const { natsConsume } = await import('@ports/source-nats');
    const connection = await connect({ servers });
    await natsConsume(port, { connection, stream, consumer, user: USER });
    assert.equal((await expectEvent(port, 'nats')).events, 1);
    await connection.close();
  },
  async 'source-process'(port) {
    const { watchProcess } = await import('@ports/source-process');
    const child = startPart('failing-helper');
    watchProcess(port, child, USER);
    const { object } = await expectEvent(port, 'exit');
    const { pid, code } = object as { pid: number; code: number };
    assert.deepEqual([pid, code], [child.pid, 3]);
  },
  'failing-helper': () => process.exit(3),
  async 'source-process:signal'(port) {
    const { watchSignals } = await import('@ports/source-process');
    watchSignals(port, ['SIGHUP'], USER);
    process.kill(process.pid, 'SIGHUP');
    assert.equal((await port.get({ timeout: 60_000 }))?.object, 'SIGHUP');
  },
};
