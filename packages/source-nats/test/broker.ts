import { connect } from '@nats-io/transport-node';
import { createPort } from '@ports/core';
import { onTestFinished } from 'vitest';
import { NatsServer } from '../../../tools/nats/server.js';

export async function startServer(config?: string) {
  const server = await NatsServer.start(config);
  onTestFinished(() => server.destroy());
  return server;
}

export const PERSISTENT = { maxReconnectAttempts: -1, reconnectTimeWait: 20, reconnectJitter: 10 };

export async function connectTo(server: { address: string }, options = {}) {
  const connection = await connect({ servers: server.address, ...PERSISTENT, ...options });
  onTestFinished(() => connection.close());
  return connection;
}

/** Closes when the test ends, before any connection that was opened earlier. */
export function openPort(maxEvents?: number) {
  const port = createPort({ maxEvents });
  onTestFinished(() => port.close());
  return port;
}

export const numberOf = (event) => Number(event.object.string());
export const range = (length: number) => Array.from({ length }, (_, index) => index);
export const sorted = (numbers: Iterable<number>) => [...numbers].sort((a, b) => a - b);

/** Takes and acknowledges `count` events. */
export async function take(port, count: number) {
  const events = [];
  while (events.length < count) {
    for (const event of await port.getn({ max: count - events.length })) {
      event.object.ack();
      events.push(event);
    }
  }
  return events;
}
