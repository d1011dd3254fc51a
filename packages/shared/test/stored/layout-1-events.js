// What layout-1.gz holds. Neither may change: the file stands for ports that exist on users' machines.
export const CAPACITY = { maxEvents: 24, maxBytes: 512 };

const cycle = { name: 'cycle' };
cycle.self = cycle;

/** The `events` of each is its place in this list, from 1. */
export const USERS = [
  undefined,
  -1.5,
  NaN,
  '',
  'plain ASCII',
  'UTF-8 across the end of the ring: é € 😀',
  'a lone surrogate: \ud800',
  Buffer.from([0, 1, 254, 255]),
  new Uint8Array([9, 8, 7]),
  null,
  { json: [1, 'two', true, null] },
  { json: 'é' },
  new Map([[1n, new Date(0)]]),
  new Float64Array([0.25, -0]),
  cycle,
];
