import { setImmediate } from 'node:timers';

// Scans that follow one another through promises alone would shut out timers and I/O.
const SLICE_SCANS = 16;
const SLICE_MS = 1;

let scans = 0;
let sliceStart = 0;

/** Counts a scan, and tells whether it should wait for the event loop to turn first. */
export function mustYield(): boolean {
  if (scans++ === 0) {
    sliceStart = performance.now();
    setImmediate(() => (scans = 0));
  }
  return scans > SLICE_SCANS && performance.now() - sliceStart > SLICE_MS;
}
