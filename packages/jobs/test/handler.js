// What the tests' servers and pools run. A job says what to do; `log` gets a line when it starts.
import { once } from 'node:events';
import { appendFileSync, existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { isMainThread, threadId } from 'node:worker_threads';

const self = `${process.pid}.${threadId}`;
const block = (time) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, time);

const actions = {
  echo: ({ value }) => value,
  who: () => self,
  fill: ({ size }) => Buffer.alloc(size, 7),
  sleep: ({ time, value }) => setTimeout(time, value),
  print: ({ value }) => void console.log(value),
  fail() {
    throw Object.assign(new RangeError('out of range'), { code: 'E_RANGE' });
  },
  die: () => (isMainThread ? process.kill(process.pid, 'SIGKILL') : process.exit(1)),
  async dieSoon() {
    await setTimeout(20);
    actions.die();
  },
  dieFirst: (job, { deliveries }) => (deliveries === 1 ? actions.die() : deliveries),
  hangFirst: (job, { deliveries }) => (deliveries === 1 ? new Promise(() => {}) : deliveries),
  spin() {
    for (;;);
  },
  async heed({ log }, { signal }) {
    if (!signal.aborted) await once(signal, 'abort');
    appendFileSync(log, `aborted ${self}\n`);
  },
  async waitFor({ path }) {
    while (!existsSync(path)) await setTimeout(2);
    return self;
  },
  blockFor({ path }) {
    while (!existsSync(path)) block(2);
    return self;
  },
};

export default function handle(job, context) {
  if (job.log) appendFileSync(job.log, `${job.do} ${self}\n`);
  return actions[job.do](job, context);
}
