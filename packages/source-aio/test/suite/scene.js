// The suite is plain JavaScript with node:assert, so that a worker can load it as it is.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { createPort } from '@ports/core';

export { evict } from '../../../../tools/dist/page-cache.js';

export const bytes = (text) => Buffer.from(text);

/** Lets the event loop go all the way round, I/O poll included. */
export async function turn() {
  await setImmediate();
  await setImmediate();
}

/** The ports and files of one case, which are released after it. */
export class Scene {
  #directory = fs.mkdtempSync(join(tmpdir(), 'ports-test-'));
  #ports = [];
  #fds = new Set();
  #restorers = [];
  #names = 0;

  path = (name = `${this.#names++}`) => join(this.#directory, name);

  port(options, create = createPort) {
    this.#ports.push(create(options));
    return this.#ports.at(-1);
  }

  open(path, flags) {
    const fd = fs.openSync(path, flags);
    this.#fds.add(fd);
    return fd;
  }

  close(fd) {
    this.#fds.delete(fd);
    fs.closeSync(fd);
  }

  /** A new file, and a port for it. */
  setUp({ content = '', maxEvents = 65536, flags = 'r+' } = {}) {
    const path = this.path();
    fs.writeFileSync(path, content);
    const text = () => fs.readFileSync(path, 'utf8');
    return { port: this.port({ maxEvents }), fd: this.open(path, flags), path, text };
  }

  fifo() {
    const path = this.path();
    execFileSync('mkfifo', [path]);
    return path;
  }

  /** Holds back the calls of an `fs` function until `resume`. */
  delay(name) {
    const [real, calls] = [fs[name], []];
    const resume = () => {
      fs[name] = real;
      for (const args of calls.splice(0)) real(...args);
    };
    fs[name] = (...args) => void calls.push(args);
    this.#restorers.push(resume);
    return { calls, resume };
  }

  async end() {
    for (const restore of this.#restorers) restore();
    await Promise.all(this.#ports.map((port) => port.close()));
    for (const fd of this.#fds) this.close(fd);
    fs.rmSync(this.#directory, { recursive: true });
  }
}
