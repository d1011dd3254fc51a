import { spawnSync } from 'node:child_process';
import { release } from 'node:os';
import { workspaceRoot } from '../../../tools/testing/helpers.js';

// Asked of the kernel and not of the package, whose failure to open a ring must not skip its tests.
const PROBE = `
  const setUp = require('koffi').load(null).func('long syscall(long, long, void *)');
  process.exit(setUp(425, 1, new Uint8Array(120)) < 0 ? 1 : 0);`;
const [major, minor] = release().split('.').map(Number);

/** Whether this machine gives a ring to any thread. */
export const hasRing =
  100 * major + minor >= 605 &&
  spawnSync(process.execPath, ['-e', PROBE], { cwd: workspaceRoot }).status === 0;

export const BACKENDS = hasRing ? ['io_uring', 'threads'] : ['threads'];
