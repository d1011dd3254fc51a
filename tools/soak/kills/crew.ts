import { fork } from 'node:child_process';
import { type EventEmitter, once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Orders } from './orders.js';

const PARTICIPANT = new URL('./participant.js', import.meta.url);

export type Participant<Given = Orders> = Given & {
  messages: EventEmitter;
  /** Resolves when it is dead. */
  kill(): Promise<unknown>;
};

/** Starts a participant. One that ends without being killed fails the whole run. */
export function hire<Given extends { role: string; id: number }>(
  orders: Given,
  asProcess: boolean,
  program = PARTICIPANT,
): Participant<Given> {
  const runner = asProcess
    ? fork(program, [JSON.stringify(orders)])
    : new Worker(program, { workerData: orders });
  const messages: EventEmitter = runner;
  let killed = false;
  const exited = once(messages, 'exit').then((how) => {
    if (!killed) throw new Error(`${orders.role} ${orders.id} ended by itself: ${how.join()}`);
  });
  const kill = (): Promise<unknown> => {
    killed = true;
    if (runner instanceof Worker) void runner.terminate();
    else runner.kill('SIGKILL');
    return exited;
  };
  return { ...orders, messages, kill };
}
