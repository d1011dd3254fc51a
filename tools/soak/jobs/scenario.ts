import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { serve } from '@ports/jobs';
import { createSharedPort, type SharedPort } from '@ports/shared';
import { openPort } from '@ports/shared/process';
import { hire } from '../kills/crew.js';
import { seededRandom } from '../random.js';
import { scaled, type Scenario, type SoakOptions, waitUntil } from '../scenario.js';
import { type Orders, requestAll } from './work.js';

const PARTICIPANT = new URL('./participant.js', import.meta.url);
const REQUESTS = 1_000_000;
const KILLS = 200;
const ROLES = ['server', 'server', 'server', 'requester'] as const;
/** Small, so that requests also wait for room. */
const SIZE = { acknowledge: true, maxEvents: 256, maxBytes: 2 ** 20 };

async function soak(queue: SharedPort, asProcess: boolean, options: SoakOptions): Promise<string> {
  const requests = scaled(REQUESTS, options);
  const perKill = requests / scaled(KILLS, options);
  const random = seededRandom(options.seed);
  let hired = 0;
  const start = async (role: Orders['role']): Promise<{ kill(): Promise<unknown> }> => {
    const participant = hire({ role, id: hired++, queue: queue.share() }, asProcess, PARTICIPANT);
    await once(participant.messages, 'message');
    return participant;
  };
  const crew = await Promise.all(ROLES.map(start));

  // Kills are paced by requests, so that they fall under load on any machine.
  const kills = { server: 0, requester: 0 };
  let replaced = Promise.resolve();
  let killsDue = 0;
  const replace = async (): Promise<void> => {
    const place = random.below(ROLES.length);
    await setTimeout(random.below(5));
    await crew[place].kill();
    kills[ROLES[place]]++;
    crew[place] = await start(ROLES[place]);
  };
  const settled = await requestAll(queue, 256, async (number) => {
    if (number >= requests) return false;
    if (number >= (killsDue + 1) * perKill) await replaced;
    if (number >= killsDue * perKill) {
      killsDue++;
      replaced = replaced.then(replace);
    }
    return true;
  });
  await replaced;
  assert.equal(settled, requests);

  await crew.pop()!.kill();
  await waitUntil('the queue is empty', () => queue.stats().reserved === 0);
  await Promise.all(crew.map((participant) => participant.kill()));
  // It is a server that tidies up after dead requesters.
  await serve(queue, () => {}).close();
  await queue.close();
  return `${settled} requests each settled with its own result, through ${kills.server} kills of servers and ${kills.requester} of other requesters`;
}

export const jobsOnThreads: Scenario = (options) => soak(createSharedPort(SIZE), false, options);

export const jobsOnProcesses: Scenario = async (options) => {
  const directory = mkdtempSync('/dev/shm/ports-soak-');
  try {
    const summary = await soak(
      openPort('jobs', { ...SIZE, create: true, directory }),
      true,
      options,
    );
    assert.deepEqual(readdirSync(directory), [], 'files were left behind');
    return `${summary}; no file is left`;
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
};
