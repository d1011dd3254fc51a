import assert from 'node:assert/strict';
import { constants, readSync, writeSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import {
  POLLET,
  POLLHUP,
  POLLIN,
  POLLOUT,
  POLLPRI,
  POLLRDBAND,
  POLLRDHUP,
  POLLRDNORM,
  POLLWRBAND,
  POLLWRNORM,
} from '@ports/source-fd';
import { assertSilent, associate, c, dissociate, fdEvent } from './scene.js';

const [F_GETFD, F_GETFL, SHUT_WR, TIOCPKT, TCIOFLUSH, O_PATH] = [1, 3, 1, 0x5420, 2, 0o10000000];
const { O_NONBLOCK, O_RDONLY } = constants;

export default {
  'pipe and socketPair are non-blocking and close-on-exec'(scene) {
    for (const fd of [...scene.pipe(), ...scene.socketPair()]) {
      assert.deepEqual([c.fcntl(fd, F_GETFD), c.fcntl(fd, F_GETFL) & O_NONBLOCK], [1, O_NONBLOCK]);
    }
  },

  async 'a full pipe becomes writable when it is read'(scene) {
    const [port, [r, w]] = [scene.port(), scene.pipe()];
    const block = Buffer.alloc(2 << 20);
    assert.ok(writeSync(w, block) < block.length);
    associate(port, w, POLLWRNORM);
    await assertSilent(port);
    readSync(r, block);
    assert.deepEqual(await port.get(), fdEvent(w, POLLOUT));
  },

  async 'a socket reports the bits whose values differ from Linux in illumos values'(scene) {
    const [port, [a, b]] = [scene.port(), scene.socketPair()];
    associate(port, a, POLLWRBAND);
    assert.deepEqual(port.tryGet(), fdEvent(a, 0x100));
    associate(port, a, POLLRDHUP);
    associate(port, scene.dup(a), POLLET);
    await assertSilent(port);
    c.shutdown(b, SHUT_WR);
    assert.deepEqual(await port.getn({ min: 2, timeout: 0 }), [fdEvent(a, 0x4000)]);
  },

  async 'idle FIFOs hold up no file I/O, and report data and hang-up'(scene) {
    const fifos = Array.from({ length: 8 }, (_, index) => {
      const [port, path] = [scene.port(), scene.path(`fifo${index}`)];
      c.mkfifo(path, 0o600);
      const fd = scene.open(path, O_RDONLY | O_NONBLOCK);
      associate(port, fd, POLLIN);
      return { port, path, fd };
    });
    await Promise.all(fifos.map(({ port }) => assertSilent(port)));
    assert.ok((await readFile(new URL(import.meta.url))).length > 0);
    const { port, path, fd } = fifos[3];
    const writer = scene.open(path, 'w');
    writeSync(writer, 'x');
    scene.closeFd(writer);
    assert.deepEqual(await port.get(), fdEvent(fd, POLLIN | POLLHUP));
  },

  async 'a terminal becomes readable with a line, and stays blocking'(scene) {
    const [port, [master, slave]] = [scene.port(), scene.terminal()];
    const flags = () => [c.fcntl(slave, F_GETFL), c.fcntl(slave, F_GETFD)];
    const before = flags();
    assert.equal(before[0] & O_NONBLOCK, 0);
    associate(port, slave, POLLIN);
    writeSync(master, 'no line yet');
    await assertSilent(port);
    writeSync(master, '\n');
    assert.deepEqual(await port.get(), fdEvent(slave, POLLIN));
    assert.deepEqual(flags(), before);
  },

  async 'an exceptional condition is POLLPRI'(scene) {
    const [port, [master, slave]] = [scene.port(), scene.terminal()];
    assert.equal(c.ioctl(master, TIOCPKT, Int32Array.of(1)), 0);
    // The kernel wakes a terminal's pollers for this under the bit for readable.
    associate(port, master, POLLPRI | POLLIN);
    await assertSilent(port);
    c.tcflush(slave, TCIOFLUSH);
    assert.deepEqual(await port.get(), fdEvent(master, POLLPRI | POLLIN));
    associate(port, master, POLLPRI);
    assert.deepEqual(port.tryGet(), fdEvent(master, POLLPRI));
  },

  async 'an eventfd becomes readable when it is signalled'(scene) {
    const [port, fd] = [scene.port(), scene.own(c.eventfd(0, 0))];
    associate(port, fd, POLLIN);
    await assertSilent(port);
    writeSync(fd, BigUint64Array.of(1n));
    assert.deepEqual(await port.get(), fdEvent(fd, POLLIN));
  },

  async 'files and directories are ready at once, and refuse POLLET'(scene) {
    const port = scene.port();
    for (const fd of [scene.open(scene.path('file'), 'w+'), scene.open(scene.path(), 'r')]) {
      for (const bit of [POLLIN, POLLRDNORM, POLLRDBAND, POLLOUT, POLLWRBAND]) {
        associate(port, fd, bit | POLLPRI);
        assert.deepEqual(port.tryGetn(), [fdEvent(fd, bit)]);
      }
      associate(port, fd, POLLPRI);
      await assertSilent(port);
      assert.throws(() => associate(port, fd, POLLIN | POLLET), { code: 'EPERM' });
      assert.equal(dissociate(port, fd), false);
    }
    assert.equal(port.stats().reserved, 0);
  },

  async 'a file in /proc that can be polled is no plain file'(scene) {
    const [port, fd] = [scene.port(), scene.open('/proc/self/mounts', 'r')];
    for (const mask of [POLLPRI | POLLRDBAND, POLLWRBAND, POLLPRI | POLLET]) {
      associate(port, fd, mask);
      await assertSilent(port);
    }
    associate(port, fd, POLLIN | POLLRDBAND);
    assert.deepEqual(port.tryGetn(), [fdEvent(fd, POLLIN)]);
  },

  '/dev/null is ready at once'(scene) {
    const [port, fd] = [scene.port(), scene.open('/dev/null', 'r+')];
    associate(port, fd, POLLIN | POLLOUT);
    assert.deepEqual(port.tryGetn(), [fdEvent(fd, POLLIN | POLLOUT)]);
  },

  'a descriptor that only names a path is EBADFD'(scene) {
    const [port, fd] = [scene.port(), scene.open(scene.path(), O_PATH)];
    assert.throws(() => associate(port, fd, POLLIN), { code: 'EBADFD', message: /is open/ });
    assert.equal(port.stats().reserved, 0);
  },
};
