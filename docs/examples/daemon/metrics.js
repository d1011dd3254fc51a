import { Counter, Gauge, register } from 'prom-client';

/** @param {import('@ports/core').Port} port */
export function serveMetrics(port) {
  const depth = new Gauge({ name: 'port_pending', help: 'Events queued' });
  const waiting = new Gauge({ name: 'port_waiting_senders', help: 'Senders waiting for room' });
  const refused = new Counter({ name: 'port_refused_total', help: 'Events turned away' });

  return async (/** @type {import('node:http').ServerResponse} */ response) => {
    const stats = port.stats();
    depth.set(stats.pending);
    waiting.set(stats.waitingSenders);
    refused.reset();
    refused.inc(stats.refused);
    response.setHeader('content-type', register.contentType).end(await register.metrics());
  };
}
