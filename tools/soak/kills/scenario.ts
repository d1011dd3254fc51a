import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import type { SharedPort } from '@ports/shared';
import { send } from '@ports/source-user';
import { scaled, type Scenario, type SoakOptions, waitUntil } from '../scenario.js';
import { Tally } from './ledger.js';
import { BATCH, userFor } from './orders.js';
import { type Role, Round } from './round.js';

/** How soon a dead holder's events must move again, in milliseconds. */
const REDELIVERY_BOUND = 250;

/** @param roles Who may be killed. With senders alone, nothing at all may be lost. */
async function killRound(
  kills: number,
  named: boolean,
  roles: Role[],
  seed: number,
): Promise<string> {
  await using round = new Round({ named, acknowledge: false, seed });
  await using port = await round.start();
  await round.killAtRandom(kills, roles);
  await round.killAll('sender');
  await waitUntil('the port is drained', () => port.stats().pending === 0);
  await waitUntil(
    "only dead consumers' batches are missing",
    () => round.lost <= round.consumersKilled * BATCH,
  );
  await round.finish(port);
  return (
    `${describe(kills, round)}, ` +
    `${round.lost} lost with dead consumers, slowest recovery ${round.slowest.toFixed(0)} ms`
  );
}

function describe(kills: number, { consumersKilled, ledger }: Round): string {
  return `${kills} kills (${consumersKilled} of consumers), ${ledger.total(Tally.Sent)} events`;
}

/** Kills a holder while the only other user waits or blocks, and returns how long its event took. */
async function timeToRedeliver(round: Round, port: SharedPort, delay: number): Promise<number> {
  const { ledger } = round;
  const holder = round.add('holder');
  send(port, 0, userFor(holder.id, 0));
  ledger.count(holder.id, Tally.Sent);
  await waitUntil('it holds the event', () => ledger.get(holder.id, Tally.Taken));
  const heir = round.add('consumer');
  await round.allStarted();
  await setTimeout(delay);

  const start = performance.now();
  await round.kill(holder);
  await waitUntil('the event has moved', () => ledger.get(heir.id, Tally.Redelivered));
  const time = performance.now() - start;
  await port.drained();
  await round.kill(heir);
  return time;
}

const killingHolders =
  (named: boolean): Scenario =>
  async (options) => {
    const kills = scaled(1000, options);
    await using round = new Round({ named, acknowledge: true, seed: options.seed });
    await using port = await round.start();
    await round.killAtRandom(kills, ['sender', 'consumer']);
    await round.killAll('sender');
    await waitUntil('all is acknowledged', () => port.stats().bytes + round.lost === 0);
    await port.drained();
    await round.killAll('consumer');

    let idle = 0;
    for (let trial = 0; trial < scaled(20, options); trial++) {
      idle = Math.max(idle, await timeToRedeliver(round, port, 20 + 7 * trial));
    }
    // A short run shares its machine with other tests.
    assert(options.scale < 1 || idle <= REDELIVERY_BOUND, `a redelivery took ${idle} ms`);
    assert.equal(round.lost, 0, 'events were never acknowledged');
    await round.finish(port);
    return (
      `${describe(kills, round)}, all acknowledged, ${round.ledger.total(Tally.Redelivered)} ` +
      `came again after a death or a nak; slowest recovery ${round.slowest.toFixed(0)} ms, ` +
      `and ${idle.toFixed(0)} ms with all others idle or blocked`
    );
  };

const killing =
  (named: boolean): Scenario =>
  async (options: SoakOptions) => {
    const senders = await killRound(scaled(150, options), named, ['sender'], options.seed);
    const all = await killRound(
      scaled(350, options),
      named,
      ['sender', 'consumer'],
      options.seed + 1,
    );
    return `${senders}; ${all}`;
  };

export const killThreads = killing(false);
export const killProcesses = killing(true);
export const killAcknowledgingThreads = killingHolders(false);
export const killAcknowledgingProcesses = killingHolders(true);
