import { performance } from 'node:perf_hooks';

/** Node fires a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

// `performance.now()` is quick but starts with the process; `hrtime` is the machine's.
const origin = Number(process.hrtime.bigint()) / 1e6 - performance.now();

/** Milliseconds on a monotonic clock that all threads and processes of a machine share. */
export const now = (): number => origin + performance.now();
