import { parentPort, workerData } from 'node:worker_threads';
import { aioBackend } from '@ports/source-aio';
import { runBlockStore } from './block-store.js';

parentPort!.postMessage(aioBackend());
await runBlockStore(...(workerData as Parameters<typeof runBlockStore>));
