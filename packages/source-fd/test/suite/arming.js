import assert from 'node:assert/strict';
import { readSync, writeSync } from 'node:fs';
import { POLLERR, POLLET, POLLHUP, POLLIN, POLLOUT, POLLRDNORM } from '@ports/source-fd';
import { send } from '@ports/source-user';
import fc from 'fast-check';
import { assertSilent, associate, dissociate, fdEvent, Scene, until } from './scene.js';

export default {
  async 'a sleeping consumer is woken by data'(scene) {
    const [port, [r, w]] = [scene.port(), scene.pipe()];
    associate(port, r, POLLIN | POLLRDNORM, 'user');
    await assertSilent(port);
    setTimeout(() => setImmediate(() => writeSync(w, 'x')), 5);
    assert.deepEqual(await port.get(), fdEvent(r, POLLIN | POLLRDNORM, 'user'));
  },

  'a ready descriptor is queued before associate returns, at every arming'(scene) {
    const [port, [r, w]] = [scene.port(), scene.pipe()];
    writeSync(w, 'x');
    for (const mask of [POLLIN, POLLIN, POLLIN | POLLET, POLLIN | POLLOUT]) {
      associate(port, r, mask, mask);
      assert.deepEqual(port.tryGetn(), [fdEvent(r, POLLIN, mask)]);
    }
  },

  'what was ready at associate keeps its place, whoever looks first'(scene) {
    const [port, watcher, [a, b], [r, w]] = [
      scene.port(),
      scene.port(),
      scene.socketPair(),
      scene.pipe(),
    ];
    associate(port, r, POLLIN);
    writeSync(w, 'x');
    associate(port, a, POLLOUT);
    associate(port, r, POLLIN);
    send(port, 1);
    associate(port, b, POLLOUT);
    assert.equal(port.stats().pending, 4);
    assert.deepEqual(
      port.tryGetn().map(({ object }) => object),
      [a, r, undefined, b],
    );
    associate(watcher, port, POLLIN);
    associate(port, a, POLLOUT);
    assert.deepEqual(watcher.tryGetn(), [fdEvent(port, POLLIN)]);
  },

  async 'at the end what was ready is delivered, and all else falls silent'(scene) {
    const [port, [a, b], [r, w]] = [scene.port(), scene.socketPair(), scene.pipe()];
    associate(port, r, POLLIN);
    associate(port, a, POLLOUT);
    port.end();
    writeSync(w, 'x');
    const objects = [];
    for await (const { object } of port) {
      objects.push(object);
      for (const fd of [object, b]) associate(port, fd, POLLOUT);
      await new Promise((resolve) => setTimeout(resolve, 2));
    }
    assert.deepEqual(objects, [a]);
  },

  'a mask with every bit set is accepted'(scene) {
    const [port, [, w]] = [scene.port(), scene.pipe()];
    associate(port, w, -1);
    assert.deepEqual(port.tryGetn(), [fdEvent(w, POLLOUT)]);
  },

  async 'a spent association is silent, even for a hang-up'(scene) {
    const [port, [r, w]] = [scene.port(), scene.pipe()];
    writeSync(w, 'x');
    associate(port, r, POLLIN);
    await port.get();
    writeSync(w, 'y');
    scene.closeFd(w);
    await assertSilent(port);
  },

  async 'the bits are frozen when the event is queued'(scene) {
    const [port, [r, w]] = [scene.port(), scene.pipe()];
    associate(port, r, POLLIN);
    writeSync(w, 'x');
    await until(() => port.pending === 1);
    readSync(r, Buffer.alloc(1));
    scene.closeFd(w);
    assert.deepEqual(await port.getn({ min: 2, timeout: 0 }), [fdEvent(r, POLLIN)]);
  },

  async 'associating again replaces mask and user, and goes to the back of the queue'(scene) {
    const [port, [a, b]] = [scene.port(), scene.socketPair()];
    associate(port, a, POLLOUT, 'old');
    associate(port, b, POLLOUT, 'other');
    associate(port, a, POLLOUT, 'new');
    assert.deepEqual(port.tryGetn(), [fdEvent(b, POLLOUT, 'other'), fdEvent(a, POLLOUT, 'new')]);
    associate(port, a, POLLOUT);
    associate(port, a, POLLIN);
    await assertSilent(port);
  },

  async 'mask 0 hears only of hang-ups and errors'(scene) {
    const [port, [r, w], [r2, w2]] = [scene.port(), scene.pipe(), scene.pipe()];
    associate(port, r, 0);
    associate(port, w2, 0);
    writeSync(w, 'x');
    await assertSilent(port);
    scene.closeFd(w);
    assert.deepEqual(await port.get(), fdEvent(r, POLLHUP));
    scene.closeFd(r2);
    assert.deepEqual(await port.get(), fdEvent(w2, POLLERR));
  },

  'the slot is kept while spent, so re-arming works on a full port'(scene) {
    const [port, [a, b]] = [scene.port({ maxEvents: 1 }), scene.socketPair()];
    associate(port, a, POLLOUT);
    port.tryGet();
    assert.throws(() => associate(port, b, POLLOUT), { code: 'EAGAIN' });
    associate(port, a, POLLOUT);
    assert.deepEqual(port.tryGetn(), [fdEvent(a, POLLOUT)]);
  },

  async 'dissociate frees the slot, and is true unless the association was spent'(scene) {
    const [port, [a, b]] = [scene.port(), scene.socketPair()];
    assert.equal(dissociate(port, a), false);
    associate(port, a, POLLIN);
    assert.equal(dissociate(port, a), true);
    associate(port, a, POLLOUT);
    assert.equal(dissociate(port, a), true);
    associate(port, a, POLLOUT);
    port.tryGet();
    assert.equal(dissociate(port, a), false);
    assert.equal(port.stats().reserved, 0);
    writeSync(b, 'x');
    await assertSilent(port);
  },

  async 'duplicates of a descriptor and several ports each get an event'(scene) {
    const [one, two, [r, w]] = [scene.port(), scene.port(), scene.pipe()];
    const copy = scene.dup(r);
    associate(one, r, POLLIN);
    associate(one, copy, POLLIN);
    associate(two, r, POLLIN);
    writeSync(w, 'x');
    assert.deepEqual(
      new Set((await one.getn({ min: 2 })).map((e) => e.object)),
      new Set([r, copy]),
    );
    assert.deepEqual(await two.get(), fdEvent(r, POLLIN));
  },

  async 'more ready descriptors than one harvest holds all arrive'(scene) {
    const [port, pipes] = [scene.port(), [scene.pipe(), scene.pipe(), scene.pipe()]];
    const copies = Array.from({ length: 1100 }, (_, index) => scene.dup(pipes[index % 3][0]));
    for (const fd of copies) associate(port, fd, POLLIN);
    for (const [, w] of pipes) writeSync(w, 'x');
    const events = await port.getn({ min: copies.length, timeout: 0 });
    assert.deepEqual(new Set(events.map((event) => event.object)), new Set(copies));
  },

  async 'more watchers of one file than the kernel allows are refused, not fatal'(scene) {
    const [port, [r, w]] = [scene.port(), scene.pipe()];
    for (let count = 0; count < 600; count++) {
      try {
        associate(port, scene.dup(r), POLLIN);
      } catch (error) {
        assert.match(error.message, /^EINVAL.*limit/);
      }
    }
    const { reserved } = port.stats();
    assert.ok(reserved >= 100);
    writeSync(w, 'x');
    assert.equal((await port.getn({ min: reserved })).length, reserved);
  },

  'a descriptor that is not open is EBADFD and takes no slot'(scene) {
    const [port, [r]] = [scene.port(), scene.pipe()];
    scene.closePlainly(r);
    assert.equal(dissociate(port, r), false);
    const bad = [r, -1, 999_999, 2 ** 31, 2 ** 32, 2 ** 53];
    for (const fd of bad) assert.throws(() => associate(port, fd, POLLIN), { code: 'EBADFD' });
    assert.equal(port.stats().reserved, 0);
    associate(port, scene.open('/dev/null', 'r'), POLLIN);
    for (const fd of bad.slice(1)) assert.throws(() => dissociate(port, fd), { code: 'EBADFD' });
  },

  'anything but a number, device or port is EINVAL'(scene) {
    const port = scene.port();
    for (const object of [undefined, null, NaN, 1.5, Infinity, '0', 0n, {}, { fd: 0 }]) {
      assert.throws(() => associate(port, object, POLLIN), { code: 'EINVAL', message: /object/ });
      assert.throws(() => dissociate(port, object), { code: 'EINVAL', message: /object/ });
    }
  },

  async 'any sequence of calls agrees with a model'() {
    const actions = ['arm', 'arm', 'write', 'drain', 'dissociate', 'reopen', 'take'];
    const steps = fc.array(fc.tuple(fc.constantFrom(...actions), fc.nat(2)), {
      maxLength: 40,
      size: 'max',
    });
    const seed = Number(process.env.PORTS_SEED ?? 1);
    await fc.assert(fc.asyncProperty(steps, followModel), { seed, numRuns: 40 });
  },
};

async function followModel(steps) {
  const scene = new Scene();
  const port = scene.port();
  const open = () => ({ ends: scene.pipe(), full: false, state: 'none', user: undefined });
  const pipes = [open(), open(), open()];
  try {
    for (const [time, [action, index]] of steps.entries()) {
      const model = pipes[index];
      const [r, w] = model.ends;
      if (action === 'arm') {
        associate(port, r, POLLIN, time);
        Object.assign(model, { state: 'armed', user: time });
      } else if (action === 'write') {
        model.full = writeSync(w, 'x') > 0;
      } else if (action === 'drain' && model.full) {
        model.full = readSync(r, Buffer.alloc(64)) === 0;
      } else if (action === 'dissociate') {
        assert.equal(dissociate(port, r), model.state === 'armed' || model.state === 'queued');
        model.state = 'none';
      } else if (action === 'reopen') {
        model.ends.forEach((fd) => scene.closeFd(fd));
        pipes[index] = open();
      } else if (action === 'take') {
        const queued = pipes.filter(({ state }) => state === 'queued');
        const expected = queued.map(({ ends, user }) => fdEvent(ends[0], POLLIN, user));
        assert.deepEqual(new Set(port.tryGetn()), new Set(expected));
        for (const taken of queued) taken.state = 'spent';
      }
      for (const each of pipes) if (each.state === 'armed' && each.full) each.state = 'queued';
      const count = (test) => pipes.filter(({ state }) => test(state)).length;
      await until(() => port.pending === count((state) => state === 'queued'));
      assert.equal(
        port.stats().reserved,
        count((state) => state !== 'none'),
      );
    }
  } finally {
    await scene.end();
  }
}
