import assert from 'node:assert/strict';
import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { addProbe } from './project.js';

/** A process that runs probes/port-user.ts on the packages of a project. */
export class PortUser implements AsyncDisposable {
  private readonly child: ChildProcessByStdio<Writable, Readable, null>;
  private readonly answers: AsyncIterator<string, undefined>;

  constructor(
    readonly project: string,
    [program, ...flags]: string[] = [process.execPath],
  ) {
    this.child = spawn(program, [...flags, addProbe(project, 'port-user')], {
      stdio: ['pipe', 'pipe', 'inherit'],
      timeout: 300_000,
      killSignal: 'SIGKILL',
    });
    this.answers = createInterface(this.child.stdout)[Symbol.asyncIterator]();
  }

  /** Resolves with the command's result, or rejects with its error's code and message. */
  async ask<Result>(command: string, ...args: unknown[]): Promise<Result> {
    this.child.stdin.write(`${JSON.stringify([command, ...args])}\n`);
    const { value } = await this.answers.next();
    assert.ok(value, `the process ended in the middle of "${command}"`);
    const { result, error } = JSON.parse(value) as { result: Result; error?: object };
    if (error) throw Object.assign(new Error(), error);
    return result;
  }

  async kill(): Promise<void> {
    if (this.child.kill('SIGKILL')) await once(this.child, 'exit');
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.kill();
  }
}

let names = 0;

/** The name of a port, whose segment does not outlast a failure. */
export function portName(): { name: string; path: string } & Disposable {
  const name = `check-${process.pid}-${names++}`;
  const path = `/dev/shm/ports.${name}`;
  return { name, path, [Symbol.dispose]: () => rmSync(path, { force: true }) };
}

/** So small that both rings wrap often, and that each side has to wake the other. */
export const SMALL = { create: true, maxEvents: 16, maxBytes: 256 };
export const EVENTS = 2000;

/** Events and an alert pass each way; then the creator dies, and the other takes what it left. */
export async function expectSharing(creator: PortUser, other: PortUser): Promise<void> {
  using port = portName();
  await creator.ask('open', port.name, SMALL);
  await other.ask('open', port.name);
  for (const [from, to] of [
    [creator, other],
    [other, creator],
  ]) {
    await Promise.all([from.ask('send', 0, EVENTS), to.ask('take', 0, EVENTS)]);
    const [alert] = await Promise.all([to.ask('get'), from.ask('alert', 'stop')]);
    assert.deepEqual(alert, ['alert', 'stop']);
    await from.ask('clearAlert');
  }

  await creator.ask('send', 0, 9);
  await creator.kill();
  const { attachments, pending } = await other.ask<Record<string, number>>('stats');
  assert.deepEqual({ attachments, pending }, { attachments: 1, pending: 9 });
  await other.ask('take', 0, 9);
  await other.ask('close');
  assert.ok(!existsSync(port.path), 'the last close left the segment behind');
}
