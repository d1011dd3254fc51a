import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { attachPort, type PortHandle, type SharedPort } from '@ports/shared';
import { trySend } from '@ports/source-user';
import { seededRandom } from '../random.js';
import { scaled, type Scenario, type SoakOptions, waitUntil } from '../scenario.js';
import { scratchDirectory } from '../scratch.js';
import { hire, type Participant } from './crew.js';
import { Ledger, Tally } from './ledger.js';
import { BATCH, CAPACITY, type Orders } from './orders.js';

type Role = Orders['role'];

/** Two senders and two consumers on one port, each replaced as it is killed. */
class Round {
  readonly everyone: Participant[] = [];
  living: Participant[] = [];
  readonly ledger: Ledger;
  handle: PortHandle | undefined;

  constructor(
    private readonly ledgerPath: string,
    readonly name: string | undefined,
    private readonly asProcess: () => boolean,
  ) {
    this.ledger = new Ledger(ledgerPath);
  }

  add(role: Role): Participant {
    const { ledgerPath: ledger, handle, name } = this;
    const hired = hire({ id: this.everyone.length, role, ledger, handle, name }, this.asProcess());
    this.everyone.push(hired);
    this.living.push(hired);
    return hired;
  }

  async kill(victim: Participant): Promise<void> {
    this.living = this.living.filter((other) => other !== victim);
    await victim.kill();
  }

  allStarted(): Promise<number> {
    const { living, ledger } = this;
    return waitUntil('all have started', () =>
      living.every(({ id }) => ledger.get(id, Tally.Started)),
    );
  }

  /** How long it takes until more has been taken than the port could have held. */
  timeToMove(): Promise<number> {
    const goal = this.ledger.total(Tally.Taken) + CAPACITY.maxEvents + 2 * BATCH;
    return waitUntil('the survivors move', () => this.ledger.total(Tally.Taken) > goal);
  }
}

function assertFullCapacity(port: SharedPort): void {
  port.stats();
  port.tryGetn();
  assert.deepEqual([port.stats().reserved, port.stats().attachments], [0, 1], 'capacity leaked');
  const share = Buffer.alloc(CAPACITY.maxBytes / CAPACITY.maxEvents);
  for (let sent = 0; sent < CAPACITY.maxEvents; sent++)
    assert(trySend(port, 0, share), 'bytes leaked');
}

/** @param roles Who may be killed. With senders alone, nothing at all may be lost. */
async function killRound(
  kills: number,
  named: boolean,
  roles: Role[],
  seed: number,
): Promise<string> {
  using scratch = scratchDirectory();
  const random = seededRandom(seed);
  const name = named ? `soak-${process.pid}` : undefined;
  // A named port also has workers among its users, whose death is noticed in another way.
  const round = new Round(join(scratch.path, 'ledger'), name, () => named && random.below(4) > 0);
  const { ledger } = round;
  let slowest = 0;
  let consumersKilled = 0;
  try {
    const creator = round.add('sender');
    [round.handle] = (await once(creator.messages, 'message')) as [PortHandle];
    await using port = attachPort(round.handle);
    for (const role of ['sender', 'consumer', 'consumer'] as const) round.add(role);

    for (let kill = 0; kill < kills; kill++) {
      await round.allStarted();
      await setTimeout(random.below(8));
      const victim =
        kill === 0 ? creator : random.pick(round.living.filter(({ role }) => roles.includes(role)));
      await round.kill(victim);
      slowest = Math.max(slowest, await round.timeToMove());
      if (victim.role === 'consumer') consumersKilled++;
      round.add(victim.role);
    }

    await round.allStarted();
    for (const sender of round.living.filter(({ role }) => role === 'sender'))
      await round.kill(sender);
    const lost = (): number => round.everyone.reduce((sum, { id }) => sum + ledger.unseen(id), 0);
    await waitUntil('the port is drained', () => port.stats().pending === 0);
    await waitUntil(
      "only dead consumers' batches are missing",
      () => lost() <= consumersKilled * BATCH,
    );
    for (const consumer of round.living) await round.kill(consumer);
    const faults = [Tally.Repeated, Tally.Torn, Tally.OutOfOrder].map((tally) =>
      ledger.total(tally),
    );
    assert.deepEqual(faults, [0, 0, 0], 'events were repeated, torn or out of order');
    assertFullCapacity(port);
    await port.close();
    assert(!name || !existsSync(`/dev/shm/ports.${name}`), 'the segment is left behind');
    return (
      `${kills} kills (${consumersKilled} of consumers), ${ledger.total(Tally.Sent)} events, ` +
      `${lost()} lost with dead consumers, slowest recovery ${slowest.toFixed(0)} ms`
    );
  } finally {
    await Promise.all(round.living.map((participant) => participant.kill()));
  }
}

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
