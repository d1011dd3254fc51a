// An echo server and its clients on socket pairs, all served by one port. The messages are larger
// than a socket's buffer, so both sides have to wait for room as well as for data.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readSync, writeSync } from 'node:fs';
import { createPort } from '@ports/core';
import { closeFd, fdSource, POLLIN, POLLOUT, socketPair } from '@ports/source-fd';

const CLIENTS = 8;
const MESSAGE_BYTES = 1 << 20;

// Each association carries the function that takes its connection a step further.
/** @type {import('@ports/core').Port<() => void>} */
const port = createPort();
let connections = 0;
let echoed = 0;

/**
 * The number of bytes moved, or `undefined` if the socket was not ready after all.
 * @param {() => number} transfer
 */
function attempt(transfer) {
  try {
    return transfer();
  } catch (error) {
    if (/** @type {NodeJS.ErrnoException} */ (error).code === 'EAGAIN') return undefined;
    throw error;
  }
}

/** @param {number} fd */
function hangUp(fd) {
  closeFd(fd);
  if (--connections === 0) void port.close();
}

/** @param {number} fd */
function serve(fd) {
  const buffer = Buffer.alloc(64 * 1024);
  let unsent = buffer.subarray(0, 0);
  connections++;
  const step = () => {
    // Reading nothing more until the last echo is out slows down a client that does not listen.
    if (unsent.length === 0) {
      const count = attempt(() => readSync(fd, buffer));
      if (count === 0) return hangUp(fd);
      unsent = buffer.subarray(0, count ?? 0);
    }
    if (unsent.length > 0) unsent = unsent.subarray(attempt(() => writeSync(fd, unsent)) ?? 0);
    port.associate(fdSource, fd, unsent.length > 0 ? POLLOUT : POLLIN, step);
  };
  step();
}

/** @param {number} fd */
function converse(fd) {
  const message = randomBytes(MESSAGE_BYTES);
  const echo = Buffer.alloc(MESSAGE_BYTES);
  let [sent, received] = [0, 0];
  connections++;
  const step = () => {
    if (sent < MESSAGE_BYTES) sent += attempt(() => writeSync(fd, message.subarray(sent))) ?? 0;
    received += attempt(() => readSync(fd, echo.subarray(received))) ?? 0;
    if (received < MESSAGE_BYTES) {
      port.associate(fdSource, fd, sent < MESSAGE_BYTES ? POLLIN | POLLOUT : POLLIN, step);
      return;
    }
    assert.ok(echo.equals(message));
    echoed++;
    hangUp(fd);
  };
  step();
}

for (let client = 0; client < CLIENTS; client++) {
  const [serverEnd, clientEnd] = socketPair();
  serve(serverEnd);
  converse(clientEnd);
}

for await (const { user: step } of port) step();

assert.equal(echoed, CLIENTS);
console.log(`${echoed} clients each got their ${MESSAGE_BYTES} bytes back`);
