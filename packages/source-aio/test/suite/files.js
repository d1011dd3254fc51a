// The ways in which a file can be opened and closed.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { open } from 'node:fs/promises';
import { aioFsync, aioRead, aioWrite } from '@ports/source-aio';
import { bytes, turn } from './scene.js';

const { O_RDWR } = fs.constants;
const REFUSAL = { code: 'ESPIPE', message: /@ports\/source-fd/ };
const lines = Array.from({ length: 300 }, (_, index) => `${index}\n`);

const cases = {
  async "a FileHandle's close waits for its requests, and takes no more"(scene) {
    const { port, path, text } = scene.setUp();
    const handle = await open(path, 'a');
    const { resume } = scene.delay('write');
    for (const line of lines) aioWrite(port, { fd: handle, buffer: bytes(line) });
    let isClosed = false;
    const closing = handle.close().then(() => (isClosed = true));
    assert.equal(aioWrite(port, { fd: handle, buffer: bytes('late') }).error.code, 'EBADF');
    await turn();
    assert.equal(isClosed, false);
    resume();
    await closing;
    assert.deepEqual([text(), handle.fd], [lines.join(''), -1]);
    assert.equal(aioFsync(port, { fd: handle }).error.code, 'EBADF');
  },

  async "a stream that closes its FileHandle waits for the handle's requests too"(scene) {
    const { port, path, text } = scene.setUp();
    const handle = await open(path, 'r+');
    const { resume } = scene.delay('write');
    const request = aioWrite(port, { fd: handle, buffer: bytes('kept'), position: 0 });
    const stream = handle.createReadStream().destroy();
    await turn();
    resume();
    await new Promise((resolve) => stream.on('close', resolve));
    assert.deepEqual([request.status, text()], ['done', 'kept']);
  },

  async 'a FileHandle cannot be transferred while it has requests, and is free afterwards'(scene) {
    const { port, path } = scene.setUp();
    const handle = await open(path, 'r+');
    const { port1 } = new MessageChannel();
    aioWrite(port, { fd: handle, buffer: bytes('x') });
    assert.throws(() => port1.postMessage(handle, [handle]), { name: 'DataCloneError' });
    port1.close();
    assert.equal((await port.get()).object.status, 'done');
    assert.equal(handle.listenerCount('close'), 0);
    await handle.close();
  },

  async 'waiting writes never go to the file that takes a closed number'(scene) {
    const { port, fd } = scene.setUp();
    const requests = [0, undefined].map((position) =>
      aioWrite(port, { fd, buffer: bytes('stray'), position }),
    );
    requests.push(aioFsync(port, { fd }));
    scene.close(fd);
    const next = scene.setUp();
    assert.equal(next.fd, fd);
    aioWrite(port, { fd, buffer: bytes('meant') });
    await port.getn({ min: 4 });
    assert.deepEqual(
      requests.map(({ error }) => error.code),
      ['EBADF', 'EBADF', 'EBADF'],
    );
    assert.equal(next.text(), 'meant');
  },

  async 'a write is not done if its number changed hands while the pool had it'(scene) {
    const { port, fd } = scene.setUp();
    const { resume } = scene.delay('write');
    aioWrite(port, { fd, buffer: bytes('stray'), position: 0 });
    await turn();
    scene.close(fd);
    assert.equal(scene.setUp().fd, fd);
    resume();
    assert.match((await port.get()).object.error.message, /^EBADF.*closed under/);
  },

  async 'refuses a FIFO that reuses the number of a file'(scene) {
    const fifo = scene.fifo();
    const { port, path, fd } = scene.setUp({ content: 'x' });
    const buffer = Buffer.alloc(1);
    aioRead(port, { fd, buffer, position: 0 });
    await port.get();
    scene.close(fd);
    assert.equal(scene.open(fifo, O_RDWR), fd);
    assert.throws(() => aioRead(port, { fd, buffer, position: 0 }), REFUSAL);
    assert.throws(() => aioWrite(port, { fd, buffer }), REFUSAL);
    assert.throws(() => aioFsync(port, { fd }), REFUSAL);
    assert.equal(port.stats().reserved, 0);
    scene.close(fd);
    assert.equal(scene.open(path, 'r'), fd);
    aioRead(port, { fd, buffer });
    assert.equal((await port.get()).object.bytes, 1);
  },

  async 'nothing blocks when a FIFO takes the number under waiting requests'(scene) {
    const fifo = scene.fifo();
    const { port, fd } = scene.setUp();
    const buffer = Buffer.alloc(1);
    const requests = [aioRead(port, { fd, buffer }), aioRead(port, { fd, buffer, position: 0 })];
    scene.close(fd);
    assert.equal(scene.open(fifo, O_RDWR), fd);
    assert.throws(() => aioRead(port, { fd, buffer }), REFUSAL);
    requests.push(aioRead(port, { fd, buffer, position: 0 }));
    await port.getn({ min: 3 });
    assert.deepEqual(
      requests.map(({ error }) => error.code),
      ['ESPIPE', 'ESPIPE', 'ESPIPE'],
    );
  },
};

for (const [kind, positionOf] of Object.entries({
  'without a position': () => undefined,
  'with a position': (index) => 1000 - index,
  'of both kinds': (index) => (index % 3 ? index : undefined),
})) {
  cases[`a file that appends takes writes ${kind} in the order of submission`] = async (scene) => {
    const { port, fd, text } = scene.setUp({ flags: 'a' });
    const { calls, resume } = scene.delay('write');
    for (const [index, line] of lines.entries()) {
      aioWrite(port, { fd, buffer: bytes(line), position: positionOf(index) });
    }
    await turn();
    assert.equal(calls.length, 1);
    resume();
    await port.getn({ min: lines.length });
    assert.equal(text(), lines.join(''));
  };
}

export default cases;
