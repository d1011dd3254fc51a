// A driver for a simulated thermometer: checked against the contract, then waited for with poll,
// with an Epoll and through a port.
import assert from 'node:assert/strict';
import { createPort } from '@ports/core';
import {
  checkDriver,
  Epoll,
  EPOLLET,
  EPOLLIN,
  poll,
  POLLERR,
  Pollhead,
  pollheadClean,
  POLLIN,
  POLLRDNORM,
  pollwakeup,
} from '@ports/ddi-chpoll';
import { fdSource } from '@ports/source-fd';

const READABLE = POLLIN | POLLRDNORM;

class Thermometer {
  #pollhead = new Pollhead();
  /** @type {number[]} */
  #readings = [];
  #closed = false;

  /** @param {number} events */
  chpoll(events) {
    if (this.#closed)
      throw Object.assign(new Error('the thermometer is closed'), { code: 'EBADF' });
    return { revents: this.#readings.length > 0 ? events & READABLE : 0, pollhead: this.#pollhead };
  }

  /**
   * What the hardware's interrupt would do: change the state, then signal, every time.
   * @param {number} degrees
   */
  measure(degrees) {
    this.#readings.push(degrees);
    pollwakeup(this.#pollhead, READABLE);
  }

  read() {
    return this.#readings.splice(0);
  }

  close() {
    this.#closed = true;
    pollwakeup(this.#pollhead, POLLERR);
    pollheadClean(this.#pollhead);
  }
}

const faults = await checkDriver({
  open: () => new Thermometer(),
  conditions: [
    { events: READABLE, raise: (device) => device.measure(20), clear: (device) => device.read() },
  ],
  close: (device) => device.close(),
});
assert.deepEqual(faults, []);
console.log('the driver keeps the contract');

const [indoors, outdoors] = [new Thermometer(), new Thermometer()];

// poll: a list, looked at afresh on each call.
const entries = [indoors, outdoors].map((device) => ({ device, events: POLLIN, revents: 0 }));
setTimeout(() => outdoors.measure(-3), 10);
assert.equal(await poll(entries), 1);
assert.deepEqual(
  entries.map((entry) => entry.revents),
  [0, POLLIN],
);
console.log('poll: outdoors', outdoors.read());

// Epoll: a lasting set. An edge-triggered member reports each new reading once, read or not.
const epoll = new Epoll();
epoll.add(indoors, EPOLLIN | EPOLLET, 'indoors');
for (const degrees of [21, 22]) {
  setTimeout(() => indoors.measure(degrees), 10);
  assert.deepEqual(await epoll.wait(), [{ events: EPOLLIN, data: 'indoors' }]);
  assert.deepEqual(await epoll.wait({ timeout: 0 }), []);
}
epoll.close();
console.log('Epoll: indoors', indoors.read());

// A port: one event for each association, in one queue with every other source.
const port = createPort();
port.associate(fdSource, outdoors, POLLIN, 'outdoors');
setTimeout(() => outdoors.measure(-4), 10);
assert.equal((await port.get()).user, 'outdoors');
console.log('port: outdoors', outdoors.read());

port.associate(fdSource, outdoors, POLLIN, 'outdoors');
outdoors.close();
assert.equal((await port.get()).events, POLLERR);
console.log('port: outdoors was closed');
await port.close();
