import { join } from 'node:path';
import { openToolbox } from '../../release/toolbox.js';
import { root } from '../../release/workspace.js';
import type { Job, Result } from './work.js';

interface Client {
  waitUntilReady(): Promise<unknown>;
  close(): Promise<void>;
  setMaxListeners(limit: number): void;
}

interface Added {
  waitUntilFinished(events: Client): Promise<Result>;
}

/** As much of BullMQ as the benchmark uses. It is no development dependency, and so has no types. */
export interface BullMq {
  Queue: new (
    name: string,
    options: object,
  ) => Client & { add(name: string, job: Job, options: object): Promise<Added> };
  QueueEvents: new (name: string, options: object) => Client;
  Worker: new (name: string, handler: (job: { data: Job }) => unknown, options: object) => Client;
}

export async function loadBullMq(): Promise<BullMq> {
  const load = await openToolbox('bullmq', join(root, 'tools', 'bench', 'jobs', 'toolbox'));
  return load('bullmq') as BullMq;
}

export const connectionTo = (port: number): object => ({ connection: { host: '127.0.0.1', port } });
