// node client.js PASSWORD...
import { request } from '@ports/jobs';
import { openQueue } from './queue.js';

const { queue, close } = await openQueue();
const jobs = process.argv
  .slice(2)
  .map((password) => request(queue, { password, salt: 'demo' }, { timeout: 60_000 }));
console.log((await Promise.all(jobs).finally(close)).join('\n'));
