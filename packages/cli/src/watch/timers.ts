import type { Port } from '@ports/core';
import { createTimer } from '@ports/source-timer';
import { plainReport, type Reporter } from './report.js';

export interface TimerRequest {
  /** The period as it was typed. */
  label: string;
  interval: number;
}

export function watchTimers(port: Port, timers: readonly TimerRequest[]): Reporter {
  const labels = new Map<unknown, string>(
    timers.map(({ label, interval }) => [createTimer(port, { interval }), label]),
  );
  return (event) => {
    const object = labels.get(event.object);
    return object === undefined ? undefined : [plainReport({ ...event, object })];
  };
}
