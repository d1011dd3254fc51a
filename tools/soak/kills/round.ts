import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { attachPort, type PortHandle, type SharedPort } from '@ports/shared';
import { removePort } from '@ports/shared/process';
import { trySend } from '@ports/source-user';
import { seededRandom } from '../random.js';
import { waitUntil } from '../scenario.js';
import { scratchDirectory } from '../scratch.js';
import { hire, type Participant } from './crew.js';
import { Ledger, Tally } from './ledger.js';
import { BATCH, CAPACITY, type Orders } from './orders.js';

export type Role = Orders['role'];

/** Two senders and two consumers on one port, each replaced as it is killed. */
export class Round implements AsyncDisposable {
  readonly everyone: Participant[] = [];
  living: Participant[] = [];
  consumersKilled = 0;
  /** The longest that the survivors took to move again, in milliseconds. */
  slowest = 0;
  readonly name: string | undefined;
  readonly ledger: Ledger;
  private handle: PortHandle | undefined;
  private readonly scratch = scratchDirectory();
  private readonly ledgerPath = join(this.scratch.path, 'ledger');
  private readonly random: ReturnType<typeof seededRandom>;

  constructor(private readonly kind: { named: boolean; acknowledge: boolean; seed: number }) {
    this.name = kind.named ? `soak-${process.pid}` : undefined;
    this.ledger = new Ledger(this.ledgerPath);
    this.random = seededRandom(kind.seed);
  }

  /** Returns an attachment to the port, which the first sender creates. */
  async start(): Promise<SharedPort> {
    [this.handle] = (await once(this.add('sender').messages, 'message')) as [PortHandle];
    for (const role of ['sender', 'consumer', 'consumer'] as const) this.add(role);
    return attachPort(this.handle);
  }

  add(role: Role): Participant {
    const { ledgerPath: ledger, handle, name } = this;
    const { named, acknowledge } = this.kind;
    // A named port also has workers among its users, whose death is noticed in another way.
    const asProcess = named && this.random.below(4) > 0;
    const hired = hire(
      { id: this.everyone.length, role, ledger, handle, name, acknowledge },
      asProcess,
    );
    this.everyone.push(hired);
    this.living.push(hired);
    return hired;
  }

  async kill(victim: Participant): Promise<void> {
    this.living = this.living.filter((other) => other !== victim);
    this.ledger.count(victim.id, Tally.Killed);
    await victim.kill();
  }

  async killAll(role: Role): Promise<void> {
    await this.allStarted();
    for (const victim of this.living) if (victim.role === role) await this.kill(victim);
  }

  /** Kills the creator first. */
  async killAtRandom(kills: number, roles: Role[]): Promise<void> {
    const { random } = this;
    for (let kill = 0; kill < kills; kill++) {
      await this.allStarted();
      await setTimeout(random.below(8));
      const candidates = this.living.filter(({ role }) => roles.includes(role));
      const victim = kill === 0 ? this.everyone[0] : random.pick(candidates);
      await this.kill(victim);
      this.slowest = Math.max(this.slowest, await this.timeToMove());
      if (victim.role === 'consumer') this.consumersKilled++;
      this.add(victim.role);
    }
  }

  /** The sends that returned, and whose events nobody has finished with. */
  get lost(): number {
    return this.everyone.reduce((sum, { id }) => sum + this.ledger.unfinished(id), 0);
  }

  /** Kills who is left, checks the ledger and the room, and closes the port. */
  async finish(port: SharedPort): Promise<void> {
    await this.killAll('consumer');
    const faults = [Tally.Repeated, Tally.Torn, Tally.OutOfOrder].map((tally) =>
      this.ledger.total(tally),
    );
    assert.deepEqual(faults, [0, 0, 0], 'events were repeated, torn or out of order');
    assertFullCapacity(port);
    await port.close();
    assert(!this.name || !existsSync(`/dev/shm/ports.${this.name}`), 'the segment is left behind');
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.living.map((participant) => participant.kill()));
    this.scratch[Symbol.dispose]();
    if (this.name) removePort(this.name, { force: true });
  }

  allStarted(): Promise<number> {
    const { living, ledger } = this;
    return waitUntil('all have started', () =>
      living.every(({ id }) => ledger.get(id, Tally.Started)),
    );
  }

  /** How long it takes until more has been taken than the port could have held. */
  private timeToMove(): Promise<number> {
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
  port.ack(port.tryGetn());
}
