// node server.js: start as many as you like.
import { serve } from '@ports/jobs';
import hash from './hash.js';
import { openQueue } from './queue.js';

const { queue, close } = await openQueue();
const server = serve(queue, hash);
process.once('SIGTERM', () => server.close().then(close));
console.log('serving');
