import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { createPort, type Port, type PortEvent } from '@ports/core';
import { createSharedPort } from '@ports/shared';
import { clearAlert, setAlert } from '@ports/source-alert';
import { hasNatsServer } from '../../nats/server.js';
import { type Random, seededRandom } from '../random.js';
import { withoutLeaks } from '../resources.js';
import { scaled, type Scenario, waitUntil } from '../scenario.js';
import { scratchDirectory } from '../scratch.js';
import type { Load, Setting } from './load.js';
import { aioLoad, descriptorLoad, fileLoad, timerLoad, userLoad } from './loads.js';
import { natsLoad } from './nats-load.js';

const MAX_EVENTS = 256;
const ABORTED = Symbol('aborted');

type Fetch = (port: Port, random: Random, signal: AbortSignal) => Promise<PortEvent[]>;

/** Each competing consumer fetches in a way of its own. */
const fetches: Fetch[] = [
  async (port, _, signal) => [await port.get({ signal })],
  (port, random, signal) => port.getn({ max: 1 + random.below(64), signal }),
  (port, random, signal) =>
    port.getn({ min: 1 + random.below(100), timeout: random.below(3), signal }),
  (port, _, signal) => port.getn({ max: 100, linger: 0.5, signal }),
  async (port, _, signal) => {
    for await (const batch of port.batches({ max: 32, signal })) return batch;
    return [];
  },
];

async function startLoads(setting: Setting): Promise<Record<string, Load>> {
  return {
    user: userLoad(setting),
    timer: timerLoad(setting),
    fd: descriptorLoad(setting),
    file: fileLoad(setting),
    aio: aioLoad(setting),
    ...(hasNatsServer("the soak's NATS source") && { nats: await natsLoad(setting) }),
  };
}

async function runMixed(port: Port, size: number, seed: number): Promise<string> {
  using scratch = scratchDirectory();
  const random = seededRandom(seed);
  const loads = await startLoads({ port, random, directory: scratch.path, size });
  const counts: Record<string, number> = { alert: 0, aborts: 0, 'times full': 0 };
  for (const name in loads) counts[name] = 0;
  let controller = new AbortController();
  let running = true;
  const abortWaits = (): void => {
    const old = controller;
    controller = new AbortController();
    old.abort(ABORTED);
  };

  const consume = async (fetch: Fetch): Promise<void> => {
    while (running) {
      const batch = await fetch(port, random, controller.signal).catch((error: unknown) => {
        if (error !== ABORTED) throw error;
        counts.aborts++;
        return [];
      });
      for (const event of batch) {
        counts[event.source]++;
        if (event.source === 'alert') clearAlert(port);
        else loads[event.source].receive(event);
      }
    }
  };

  const produce = async (): Promise<void> => {
    const all = Object.values(loads);
    while (counts.user < size) {
      const roll = random.below(100);
      if (roll === 0) setAlert(port, 1);
      if (roll === 1 || roll === 2) abortWaits();
      random.pick(all).prod();
      if (port.stats().reserved === MAX_EVENTS) counts['times full']++;
      if (roll >= 70) await (roll >= 85 ? setImmediate() : undefined);
    }
    await waitUntil(
      'every event has come',
      () => all.filter((load) => !load.isSettled()).length === 0,
    );
    running = false;
    abortWaits();
  };

  await Promise.all([produce(), ...fetches.map(consume)]);
  for (const load of Object.values(loads)) await load.finish();
  const { reserved, pending, waiters } = port.stats();
  assert.deepEqual([reserved, pending, waiters], [0, 0, 0], 'slots or waiters are left');
  await port.close();
  return Object.entries(counts)
    .map(([name, count]) => `${name} ${count}`)
    .join(', ');
}

const mixing =
  (open: (options: { maxEvents: number }) => Port, events: number): Scenario =>
  (options) =>
    withoutLeaks((warmUp) =>
      runMixed(
        open({ maxEvents: MAX_EVENTS }),
        warmUp ? 20_000 : scaled(events, options),
        options.seed,
      ),
    );

export const mixedLocal = mixing(createPort, 10_000_000);
export const mixedShared = mixing(createSharedPort, 2_000_000);
