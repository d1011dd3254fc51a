// For @ports/jobs and the `ports` command, not for applications.
export { type Annex, annexOf } from './attachment/annex.js';
export { pack, unpack } from './values/pack.js';
export { leavePort } from './named/open.js';
