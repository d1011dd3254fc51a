import { defineSource, type Source } from '@ports/core';
import { Scheduler } from './scheduler.js';

export const PORT_SOURCE_TIMER = 'timer';

/** The source behind `createTimer`. Its state is not part of the API. */
export const timerSource: Source = defineSource({
  name: PORT_SOURCE_TIMER,
  apiVersion: 1,
  attach: (host) => new Scheduler(host),
});
