// Uses one named port as it is told, a command a line, and answers each with a line of JSON.
// It loads on the first release too, so newer exports are reached through their modules.
import assert from 'node:assert/strict';
import { createInterface } from 'node:readline';
import type { PortError } from '@ports/core';
import { attachPort, type PortHandle, type SharedPort } from '@ports/shared';
import * as named from '@ports/shared/process';
import { clearAlert, setAlert } from '@ports/source-alert';
import * as user from '@ports/source-user';

/** Each kind of payload in turn, with lengths that keep moving the ring's seam. */
function valueAt(index: number): unknown {
  const text = 'x'.repeat(index % 23);
  const values = [
    undefined,
    index + 0.5,
    text,
    `é€😀${text}`,
    `\ud800${text}`,
    Buffer.from(text),
    new TextEncoder().encode(text),
    { index, list: [text, null, true] },
    new Map([[BigInt(index), new Date(index)]]),
  ];
  return values[index % values.length];
}

let port: SharedPort;

const commands: Record<string, (...args: never[]) => unknown> = {
  open(name: string, options: object) {
    port = named.openPort(name, options);
  },
  share: () => port.share(),
  attach(handle: PortHandle) {
    port = attachPort(handle);
  },
  list: (name: string) => named.listPorts().find((listed) => listed.name === name),
  async send(from: number, to: number) {
    for (let index = from; index < to; index++) await user.sendWait(port, 1, valueAt(index));
  },
  async sendMany(from: number, to: number) {
    for (let index = from; index < to;) {
      const values = Array.from({ length: Math.min(11, to - index) }, (_, n) => valueAt(index + n));
      index += user.sendMany(port, 1, values);
      if (index < to) await user.sendWait(port, 1, valueAt(index++));
    }
  },
  /** Sends until the port refuses, and returns how many fitted. */
  fill() {
    let count = 0;
    while (user.trySend(port, 1, valueAt(count))) count++;
    return count;
  },
  async take(from: number, to: number) {
    for (let index = from; index < to;) {
      for (const event of await port.getn({ max: Math.min(7, to - index) })) {
        assert.deepEqual([event.source, event.events, event.user], ['user', 1, valueAt(index++)]);
      }
    }
  },
  alert: (text: string) => setAlert(port, 1, text),
  clearAlert: () => clearAlert(port),
  async get() {
    const { source, user } = await port.get();
    return [source, user];
  },
  end: () => port.end(),
  stats: () => port.stats(),
  close: () => port.close(),
};

for await (const line of createInterface(process.stdin)) {
  const [command, ...args] = JSON.parse(line) as [string, ...never[]];
  try {
    console.log(JSON.stringify({ result: await commands[command](...args) }));
  } catch (error) {
    const { code, message } = error as PortError;
    console.log(JSON.stringify({ error: { code, message } }));
  }
}
