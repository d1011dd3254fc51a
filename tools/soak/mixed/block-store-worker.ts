import { parentPort, workerData } from 'node:worker_threads';
import { aioBackend } from '@ports/source-aio';
import { runBlockStore } from './block-store.js';

const [directory, requests, seed] = workerData as [string, number, number];
// No sooner: Node itself leaks the descriptor if a worker is terminated during an `open`.
await runBlockStore(directory, requests, seed, () => parentPort!.postMessage(aioBackend()));
