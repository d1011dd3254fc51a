import { rmSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { attachPort, createSharedPort, type SharedPort } from '@ports/shared';
import { openPort } from '@ports/shared/process';
import { onTestFinished } from 'vitest';
import { startScript } from '../../../tools/testing/helpers.js';

let names = 0;

export const pathOf = (name: string) => `/dev/shm/ports.${name}`;

/** A name whose segment is removed when the test ends. */
export function uniqueName(): string {
  const name = `test-${process.pid}-${names++}`;
  onTestFinished(() => rmSync(pathOf(name), { force: true, recursive: true }));
  return name;
}

export function closedAfterTest<U>(port: SharedPort<U>): SharedPort<U> {
  onTestFinished(() => port.close());
  return port;
}

export const attach = (port: SharedPort) => closedAfterTest(attachPort(port.share()));
export const threadPort = (options = {}) => closedAfterTest(createSharedPort(options));
export const processPort = (options = {}) =>
  closedAfterTest(openPort(uniqueName(), { create: true, ...options }));

type Ports = SharedPort | SharedPort[];
const share = (ports: Ports) =>
  Array.isArray(ports) ? ports.map((port) => port.share()) : ports.share();

/**
 * A peer's code sees `data`, `say`, `block` and everything that the packages export; and `port`, or
 * `handles` if it was given an array of ports.
 */
const program = (handle: string, data: unknown, say: string, code: string) => `(async () => {
  for (const name of ['core', 'shared', 'source-user', 'source-alert', 'source-timer', 'source-fd']) {
    Object.assign(globalThis, await import('@ports/' + name));
  }
  const fs = await import('node:fs');
  const handles = ${handle};
  const port = Array.isArray(handles) ? undefined : attachPort(handles);
  const data = ${JSON.stringify(data)};
  const say = ${say};
  const block = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  ${code}
})()`;

export interface Peer {
  /** What it has passed to `say`. */
  said: unknown[];
  /** Resolves when it has ended; rejects if it failed. */
  ended: Promise<unknown>;
  kill(): Promise<unknown>;
  signal?(name: NodeJS.Signals): void;
}

export function startThread(ports: Ports, code: string, data?: unknown): Peer {
  const threads = `require('node:worker_threads')`;
  const say = `(value) => ${threads}.parentPort.postMessage(value)`;
  const worker = new Worker(program(`${threads}.workerData`, data, say, code), {
    eval: true,
    workerData: share(ports),
  });
  const said: unknown[] = [];
  worker.on('message', (value) => said.push(value));
  onTestFinished(async () => void (await worker.terminate()));
  const ended = new Promise((resolve, reject) => worker.on('exit', resolve).on('error', reject));
  return { said, ended, kill: () => worker.terminate() };
}

export function startProcess(ports: Ports, code: string, data?: unknown): Peer {
  const say = `(value) => fs.writeSync(1, JSON.stringify(value) + '\\n')`;
  const { child, output, exited } = startScript(
    program(JSON.stringify(share(ports)), data, say, code),
  );
  const kill = () => (child.kill('SIGKILL'), exited);
  onTestFinished(async () => void (await kill()));
  return {
    get said() {
      return output.stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line));
    },
    ended: exited.then(({ stderr }) => (stderr ? Promise.reject(new Error(stderr)) : undefined)),
    kill,
    signal: (name) => child.kill(name),
  };
}

export const kinds = [
  { kind: 'threads', open: threadPort, start: startThread },
  { kind: 'processes', open: processPort, start: startProcess },
];
