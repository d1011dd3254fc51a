// A sender or a consumer, as a worker or a child process. It works until it is killed.
import { getPriority, setPriority } from 'node:os';
import { parentPort, workerData } from 'node:worker_threads';
import { defineSource, type PortEvent, type Slot } from '@ports/core';
import { attachPort, createSharedPort, type SharedPort } from '@ports/shared';
import { openPort } from '@ports/shared/process';
import { sendWait, trySend } from '@ports/source-user';
import { Fact, Ledger, MAX_SEQUENCE, Tally } from './ledger.js';
import { BATCH, CAPACITY, type Orders, senderOf, userFor } from './orders.js';

const { id, role, handle, name, acknowledge, ...orders } = (workerData ??
  JSON.parse(process.argv[2])) as Orders;
const ledger = new Ledger(orders.ledger);

function join(): SharedPort {
  if (handle) return attachPort(handle);
  const options = { ...CAPACITY, acknowledge };
  const created = name ? openPort(name, { create: true, ...options }) : createSharedPort(options);
  if (parentPort) parentPort.postMessage(created.share());
  else process.send!(created.share());
  return created;
}

const port = join();
const { host } = port.attach(
  defineSource({
    name: 'soak:held',
    apiVersion: 1,
    processWide: true,
    attach: (host) => ({ host }),
  }),
);
let held: Slot | undefined;

/** Keeps a slot and an association in motion, so that a death finds capacity and both locks in use. */
function churn(): void {
  held?.free();
  held = host.tryAlloc({ object: id, keep: true });
  held?.send();
}

const idle = (): Promise<never> => new Promise(() => setInterval(() => {}, 1000));

async function runSender(): Promise<void> {
  for (let sequence = 0; sequence < MAX_SEQUENCE; sequence++) {
    const user = userFor(id, sequence);
    if (!trySend(port, sequence, user)) await sendWait(port, sequence, user);
    ledger.count(id, Tally.Sent);
    if (sequence % 32 === 0) churn();
  }
  await idle();
}

const latest = new Map<number, number>();

/** @param place Where in the ledger to note that it is held. */
function account({ events: sequence, user, deliveries = 1 }: PortEvent, place: number): void {
  const sender = senderOf(user);
  if (user !== userFor(sender, sequence)) return ledger.count(id, Tally.Torn);
  if (deliveries === 1) {
    if (sequence <= (latest.get(sender) ?? -1)) ledger.count(id, Tally.OutOfOrder);
    latest.set(sender, sequence);
  }
  if (acknowledge) ledger.hold(id, place, sender, sequence);
  if (!ledger.mark(Fact.Seen, sender, sequence)) return ledger.count(id, Tally.Taken);
  const mayRepeat = deliveries > 1 && ledger.useReasonToRepeat(sender, sequence);
  ledger.count(id, mayRepeat ? Tally.Redelivered : Tally.Repeated);
}

/** @param place Where the first of them is noted as held. */
function settle(verdict: 'ack' | 'nak', events: PortEvent[], place = 0): void {
  const fact = verdict === 'ack' ? Fact.Finished : Fact.GivenBack;
  for (const { user, events: sequence } of events) ledger.mark(fact, senderOf(user), sequence);
  if (!acknowledge) return;
  port[verdict](events);
  for (const index of events.keys()) ledger.hold(id, place + index);
}

/** On an acknowledging port it gives some batches back, and lets many pass one slow event. */
async function runConsumer(): Promise<void> {
  let slow: PortEvent | undefined;
  // Half of all consumers, also where only every second id is one.
  const blocks = id % 4 < 2;
  for (let round = 1; ; round++) {
    const options = { max: BATCH, timeout: slow && 20 };
    const batch = blocks ? port.getnSync(options) : await port.getn(options);
    const events = batch.filter(({ source }) => source === 'user');
    if (slow && (batch.length === 0 || round % 512 === 0)) {
      settle('ack', [slow], BATCH);
      slow = undefined;
    } else if (acknowledge && !slow && round % 64 === 0 && (slow = events.shift())) {
      account(slow, BATCH);
    }
    events.forEach(account);
    settle(acknowledge && round % 37 === 0 ? 'nak' : 'ack', events);
    if (round % 16 === 0) churn();
  }
}

async function runHolder(): Promise<void> {
  account(await port.get(), 0);
  await idle();
}

const work = { sender: runSender, consumer: runConsumer, holder: runHolder }[role];
// Otherwise most of a run's time goes to newcomers that load among the busy.
setPriority(Math.max(getPriority(), 5));
ledger.count(id, Tally.Started);
await work();
