// Usage: smoke.js PART [ARGUMENT...]. One part a process, since a runtime may abort.
import process from 'node:process';
import { isMainThread } from 'node:worker_threads';
import { runPart } from './smoke-parts/index.js';

const [part, ...args] = isMainThread ? process.argv.slice(2) : ['thread-helper'];

// No top-level await, which a CommonJS bundle cannot have.
void runPart(part, args).then(() => {
  // A runtime that runs out of work in mid-wait may exit with 0 as well.
  if (!part.endsWith('-helper')) console.log('done');
});
