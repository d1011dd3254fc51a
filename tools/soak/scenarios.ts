import { descriptorsRunOut } from './exhaustion.js';
import { manyFollowers, treeChurn, writeBursts } from './files.js';
import { jobsOnProcesses, jobsOnThreads } from './jobs/scenario.js';
import { aioBackends } from './mixed/aio-scenario.js';
import {
  killAcknowledgingProcesses,
  killAcknowledgingThreads,
  killProcesses,
  killThreads,
} from './kills/scenario.js';
import { mixedLocal, mixedShared } from './mixed/scenario.js';
import { openAndClose } from './ports.js';
import type { Scenario } from './scenario.js';

export const scenarios: Record<string, Scenario> = {
  mixed: mixedLocal,
  'mixed-shared': mixedShared,
  aio: aioBackends,
  ports: openAndClose,
  followers: manyFollowers,
  bursts: writeBursts,
  tree: treeChurn,
  emfile: descriptorsRunOut,
  'kill-threads': killThreads,
  'kill-processes': killProcesses,
  'kill-ack-threads': killAcknowledgingThreads,
  'kill-ack-processes': killAcknowledgingProcesses,
  'jobs-threads': jobsOnThreads,
  'jobs-processes': jobsOnProcesses,
};
