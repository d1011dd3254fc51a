// A sender or a consumer, as a worker or a child process. It works until it is killed.
import { parentPort, workerData } from 'node:worker_threads';
import { defineSource, type PortEvent, type Slot } from '@ports/core';
import { attachPort, createSharedPort, type SharedPort } from '@ports/shared';
import { openPort } from '@ports/shared/process';
import { sendWait, trySend } from '@ports/source-user';
import { Ledger, MAX_SEQUENCE, Tally } from './ledger.js';
import { BATCH, CAPACITY, type Orders, senderOf, userFor } from './orders.js';

const { id, role, handle, name, ...orders } = (workerData ?? JSON.parse(process.argv[2])) as Orders;
const ledger = new Ledger(orders.ledger);

function join(): SharedPort {
  if (handle) return attachPort(handle);
  const created = name ? openPort(name, { create: true, ...CAPACITY }) : createSharedPort(CAPACITY);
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

async function runSender(): Promise<void> {
  for (let sequence = 0; sequence < MAX_SEQUENCE; sequence++) {
    const user = userFor(id, sequence);
    if (!trySend(port, sequence, user)) await sendWait(port, sequence, user);
    ledger.count(id, Tally.Sent);
    if (sequence % 32 === 0) churn();
  }
  await new Promise(() => setInterval(() => {}, 1000));
}

const latest = new Map<number, number>();

function account({ source, events: sequence, user }: PortEvent): void {
  if (source !== 'user') return;
  const sender = senderOf(user);
  if (user !== userFor(sender, sequence)) return ledger.count(id, Tally.Torn);
  if (sequence <= (latest.get(sender) ?? -1)) ledger.count(id, Tally.OutOfOrder);
  latest.set(sender, sequence);
  ledger.count(id, ledger.markSeen(sender, sequence) ? Tally.Repeated : Tally.Taken);
}

async function runConsumer(): Promise<void> {
  const options = { max: BATCH };
  for (let round = 0; ; round++) {
    (id % 2 === 0 ? port.getnSync(options) : await port.getn(options)).forEach(account);
    if (round % 16 === 15) churn();
  }
}

ledger.count(id, Tally.Started);
await (role === 'sender' ? runSender() : runConsumer());
