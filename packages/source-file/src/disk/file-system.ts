import fs from 'node:fs';
import { release } from 'node:os';
import { type RawPath, toNative } from './raw-path.js';

const PROC = 0x9fa0;
const OVERLAY = 0x794c7630;
/** ext4, XFS, Btrfs, tmpfs, and overlayfs, which writes to one of those. */
const MULTIGRAIN = [0xef53, 0x58465342, 0x9123683e, 0x01021994, OVERLAY];

/** The longest tick of the kernel clock that stamps files (10 ms), and as much again for its lag. */
export const KERNEL_TICK = 20;
/** FAT counts in twos. */
export const WHOLE_SECONDS_TICK = 2000 + KERNEL_TICK;

function typeOf(path: RawPath): number {
  try {
    return fs.statfsSync(toNative(path)).type;
  } catch {
    return 0;
  }
}

/** Files under /proc change with neither a notification nor a new stamp. */
export function isSynthetic(path: RawPath): boolean {
  return typeOf(path) === PROC;
}

/** On overlayfs, the first change to a file of a lower layer gives it a new birth time. */
export function isOverlay(path: RawPath): boolean {
  return typeOf(path) === OVERLAY;
}

/** From Linux 6.13, on some file systems, a change after a `stat` always gets a new stamp. */
function stampsEveryChange(path: RawPath): boolean {
  const [major, minor] = release().split('.', 2).map(Number);
  const recent = process.platform === 'linux' && (major > 6 || (major === 6 && minor >= 13));
  return recent && MULTIGRAIN.includes(typeOf(path));
}

/** For how many more milliseconds a change to the file could be given the `ctime` that it has. */
export function restOfTick(path: RawPath, ctime: bigint): number {
  const tick = ctime % 1_000_000_000n === 0n ? WHOLE_SECONDS_TICK : KERNEL_TICK;
  const age = Date.now() - Number(ctime / 1_000_000n);
  if (Math.abs(age) >= tick || (tick === KERNEL_TICK && stampsEveryChange(path))) return 0;
  return Math.min(tick, tick - age);
}
