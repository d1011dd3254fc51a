// The suite is plain JavaScript with node:assert, so that a worker can load it as it is.
import assert from 'node:assert/strict';
import { closeSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { createPort } from '@ports/core';
import { closeFd, fdSource, pipe, socketPair } from '@ports/source-fd';
import koffi from 'koffi';

const library = koffi.load(null);
export const c = Object.fromEntries(
  [
    'int close(int)',
    'int dup(int)',
    'int dup2(int, int)',
    'int eventfd(int, int)',
    'int fcntl(int, int)',
    'int ioctl(int, unsigned long, void *)',
    'int mkfifo(const char *, int)',
    'int openpty(void *, void *, void *, void *, void *)',
    'int shutdown(int, int)',
    'int tcflush(int, int)',
  ].map((prototype) => [/(\w+)\(/.exec(prototype)[1], library.func(prototype)]),
);

/** The ports and files of one case, which are released after it. */
export class Scene {
  #ports = [];
  #closers = new Map();
  #directory;

  port(options) {
    const port = createPort(options);
    this.#ports.push(port);
    return port;
  }

  own(fd, close = c.close) {
    assert.ok(fd >= 0);
    this.#closers.set(fd, close);
    return fd;
  }

  pipe = () => pipe().map((fd) => this.own(fd));
  socketPair = () => socketPair().map((fd) => this.own(fd));
  open = (path, flags) => this.own(openSync(path, flags), closeSync);
  dup = (fd) => this.own(c.dup(fd));

  terminal() {
    const ends = new Int32Array(2);
    assert.equal(c.openpty(ends.subarray(0), ends.subarray(1), null, null, null), 0);
    return [...ends].map((fd) => this.own(fd));
  }

  path(name = '') {
    return join((this.#directory ??= mkdtempSync(join(tmpdir(), 'ports-test-'))), name);
  }

  /** Closes behind the library's back. */
  closePlainly(fd) {
    this.#closers.get(fd)(fd);
    this.#closers.delete(fd);
  }

  closeFd(fd) {
    this.#closers.delete(fd);
    closeFd(fd);
  }

  /** Plainly closes `fd` and opens the file of `other` under its number, in one step. */
  replace(fd, other) {
    assert.equal(c.dup2(other, fd), fd);
  }

  async end() {
    await Promise.all(this.#ports.map((port) => port.close()));
    for (const fd of this.#closers.keys()) this.closePlainly(fd);
    if (this.#directory) rmSync(this.#directory, { recursive: true });
  }
}

export const fdEvent = (object, events, user) => ({ source: 'fd', object, events, user });

export const associate = (port, ...args) => port.associate(fdSource, ...args);
export const dissociate = (port, object) => port.dissociate(fdSource, object);

/** A wait with no time to spare still lets the event loop poll once. */
export async function assertSilent(port) {
  assert.deepEqual(await port.getn({ timeout: 0 }), []);
}

export async function until(condition) {
  const deadline = performance.now() + 30_000;
  while (!condition()) {
    assert.ok(performance.now() < deadline, `never became true: ${condition}`);
    await setTimeout(1);
  }
}
