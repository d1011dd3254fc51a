import { expect, it, vi } from 'vitest';
import { startNode } from '../testing/helpers.js';

// A scenario gives up on a condition after a minute, and must have time to say on which.
vi.setConfig({ testTimeout: 150_000 });

it.each([
  ['mixed', 0.01],
  ['mixed-shared', 0.02],
  ['aio', 0.01],
  ['ports', 0.01],
  ['followers', 0.02],
  ['bursts', 0.03],
  ['tree', 0.02],
  ['emfile', 1],
  ['kill-threads', 0.03],
  ['kill-processes', 0.03],
  ['kill-ack-threads', 0.015],
  ['kill-ack-processes', 0.015],
  ['jobs-threads', 0.02],
  ['jobs-processes', 0.02],
])('a short seeded run of the %s soak accounts for everything', async (name, scale) => {
  const run = await startNode(['tools/dist/soak/main.js', name, '--scale', `${scale}`]).exited;
  expect(run.stdout, run.stderr).toMatch(/^ok /);
});
