// A dying server records nothing, so before a job runs it is marked with what is true if it does.
import { PortError } from '@ports/core';
import type { Delivery } from '../contract/transport.js';

/** A mark has 16 bits. */
export const MOST_DEATHS = 32_766;

/** @param alone The last of these servers ran no other job of the queue. */
export function toMark(deaths: number, alone: boolean): number {
  return 1 + Math.min(deaths, MOST_DEATHS) * 2 + Number(alone);
}

/** A first run is not marked, to save the time: coming again with no mark means one death. */
export function deathsOf({ redelivered, mark }: Delivery): number {
  return mark === 0 ? Number(redelivered) : (mark - 1) >> 1;
}

export function diedAlone({ mark }: Delivery): boolean {
  return mark !== 0 && mark % 2 === 0;
}

export function killedItsServers(deaths: number): PortError {
  const servers = deaths === 1 ? 'a server' : `${deaths} servers`;
  const message = `${servers} died while running this job; it is not tried again, so mend the job or its handler`;
  return new PortError('EOWNERDEAD', 'job_serve', message);
}

/** The jobs of one queue that run in this thread, whichever server has them: they die together. */
export class Company {
  running = 0;
  /** A job that is marked as running alone. */
  loner: Delivery | undefined = undefined;
  /** The loner has been in a death before, so nothing may start beside it. */
  onTrial = false;
}
