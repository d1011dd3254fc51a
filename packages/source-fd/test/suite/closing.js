import assert from 'node:assert/strict';
import { writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { closeFd, POLLHUP, POLLIN, POLLOUT } from '@ports/source-fd';
import { assertSilent, associate, c, dissociate, fdEvent, until } from './scene.js';

/** A port that has delivered before, or a new one: they check for a plain close at different times. */
function portFor(scene, seasoned) {
  const port = scene.port();
  if (seasoned) {
    const [, w] = scene.pipe();
    associate(port, w, POLLOUT);
    port.tryGet();
    dissociate(port, w);
  }
  return port;
}

const cases = {
  async 'closeFd takes the descriptor and its events off every port'(scene) {
    const [ports, [a, b]] = [[scene.port(), scene.port(), scene.port()], scene.socketPair()];
    associate(ports[0], a, POLLIN);
    associate(ports[1], a, POLLOUT);
    associate(ports[2], b, 0);
    await assertSilent(ports[0]);
    scene.closeFd(a);
    assert.deepEqual(
      ports.map((port) => port.stats().reserved),
      [0, 0, 1],
    );
    assert.deepEqual(await ports[2].get(), fdEvent(b, POLLHUP));
    await Promise.all(ports.map(assertSilent));
  },

  'closeFd refuses what is not an open descriptor'() {
    // In a worker Node itself warns of closing a number that it does not know.
    const numbers = isMainThread ? [-1, 999_999, 2 ** 32] : [-1, 2 ** 32];
    for (const fd of numbers) assert.throws(() => closeFd(fd), { code: 'EBADF' });
    for (const fd of [undefined, '3', NaN, 1.5])
      assert.throws(() => closeFd(fd), { code: 'EINVAL' });
  },

  async 'a file that reuses a dissociated number inherits nothing'(scene) {
    const [port, [r, w], [r2, w2]] = [scene.port(), scene.pipe(), scene.pipe()];
    writeSync(w, 'x');
    associate(port, r, POLLIN, 'A');
    assert.equal(dissociate(port, r), true);
    scene.replace(r, r2);
    associate(port, r, POLLIN, 'B');
    await assertSilent(port);
    writeSync(w2, 'x');
    assert.deepEqual(await port.get(), fdEvent(r, POLLIN, 'B'));
  },

  async 'after a plain close a queued event is dropped, and those behind it arrive'(scene) {
    const [port, [a, b], [, other]] = [scene.port(), scene.socketPair(), scene.pipe()];
    for (const fetch of [() => port.tryGet(), () => port.get()]) {
      const fd = scene.dup(a);
      associate(port, fd, POLLOUT, 'old');
      associate(port, b, POLLOUT, 'behind');
      scene.replace(fd, other);
      assert.deepEqual(await fetch(), fdEvent(b, POLLOUT, 'behind'));
      await assertSilent(port);
      assert.equal(port.stats().reserved, 1);
    }
  },

  async 'after a plain close the event of a regular file is dropped'(scene) {
    const [port, [r]] = [scene.port(), scene.pipe()];
    const fd = scene.dup(scene.open(scene.path('one'), 'w'));
    associate(port, fd, POLLIN, 'old');
    scene.replace(fd, scene.open(scene.path('two'), 'w'));
    await assertSilent(port);
    associate(port, fd, POLLIN, 'file');
    scene.replace(fd, r);
    associate(port, fd, POLLIN, 'pipe');
    await assertSilent(port);
    assert.equal(dissociate(port, fd), true);
  },

  'after a plain close associate and dissociate free the slot'(scene) {
    const port = scene.port();
    for (const call of [associate, dissociate]) {
      const [r] = scene.pipe();
      associate(port, r, POLLIN);
      scene.closePlainly(r);
      assert.throws(() => call(port, r, POLLIN), { code: 'EBADFD' });
      assert.equal(port.stats().reserved, 0);
    }
    const [[r], [r2]] = [scene.pipe(), scene.pipe()];
    associate(port, r, POLLIN);
    scene.replace(r, r2);
    assert.deepEqual([dissociate(port, r), port.stats().reserved], [false, 0]);
  },

  'after a plain close a full port finds the slot when it needs it'(scene) {
    const [port, [r], [, w]] = [scene.port({ maxEvents: 1 }), scene.pipe(), scene.pipe()];
    associate(port, r, POLLIN);
    scene.closePlainly(r);
    associate(port, w, POLLOUT);
    assert.deepEqual(port.tryGetn(), [fdEvent(w, POLLOUT)]);
  },

  async 'after a plain close the slots come back unasked, armed or spent'(scene) {
    const [port, [r, w], [idle]] = [scene.port(), scene.pipe(), scene.pipe()];
    const copies = Array.from({ length: 600 }, (_, index) => scene.dup(index % 2 ? r : w));
    for (const fd of [...copies, r]) associate(port, fd, POLLIN | POLLOUT);
    port.tryGetn();
    for (const fd of copies) scene.replace(fd, idle);
    await until(() => port.stats().reserved === 1);
    assert.equal(dissociate(port, r), true);
  },

  async 'a file that comes back to its number after a plain close works again'(scene) {
    const [port, [r, w], [r2]] = [scene.port(), scene.pipe(), scene.pipe()];
    const copy = scene.dup(r);
    associate(port, r, POLLIN, 'old');
    scene.replace(r, r2);
    dissociate(port, r);
    scene.replace(r, copy);
    associate(port, r, POLLIN, 'new');
    writeSync(w, 'x');
    assert.deepEqual(await port.getn(), [fdEvent(r, POLLIN, 'new')]);
  },

  async "closing the port leaves the user's descriptors open"(scene) {
    const [port, [a, b]] = [scene.port(), scene.socketPair()];
    associate(port, a, POLLIN);
    associate(port, b, POLLOUT);
    await port.close();
    assert.equal(port.stats().reserved, 0);
    assert.deepEqual([c.fcntl(a, 1), c.fcntl(b, 1)], [1, 1]);
    assert.throws(() => associate(port, a, POLLIN), { code: 'EBADF' });
  },
};

for (const seasoned of [false, true]) {
  const suffix = seasoned ? 'on a used port' : 'on a new port';

  cases[`a duplicate's activity gives no event for a plainly closed number, ${suffix}`] = async (
    scene,
  ) => {
    const [port, [r, w], [r2, w2]] = [portFor(scene, seasoned), scene.pipe(), scene.pipe()];
    scene.dup(r);
    associate(port, r, POLLIN, 'old');
    scene.replace(r, r2);
    writeSync(w, 'x');
    writeSync(w2, 'x');
    await assertSilent(port);
    assert.equal(port.stats().reserved, 0);
  };

  cases[`a duplicate's activity does not fire the number's next file, ${suffix}`] = async (
    scene,
  ) => {
    const [port, [r, w], [r2, w2]] = [portFor(scene, seasoned), scene.pipe(), scene.pipe()];
    scene.dup(r);
    associate(port, r, POLLIN, 'old');
    scene.replace(r, r2);
    associate(port, r, POLLIN, 'new');
    writeSync(w, 'x');
    await assertSilent(port);
    writeSync(w2, 'x');
    assert.deepEqual(await port.getn(), [fdEvent(r, POLLIN, 'new')]);
    assert.equal(port.stats().reserved, 1);
  };
}

export default cases;
