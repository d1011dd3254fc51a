import fs from 'node:fs';
import { dirname } from 'node:path';
import { MOUNTEDOVER, UNMOUNTED } from './flags.js';
import { childOf, type RawPath } from './raw-path.js';
import { trySnapshot } from './snapshot.js';
import type { Place } from './walk.js';

interface Mount {
  readonly dev: bigint;
  readonly point: RawPath;
}

/** A device number as `stat` gives it. */
function makeDev(major: bigint, minor: bigint): bigint {
  const low = (minor & 0xffn) | ((major & 0xfffn) << 8n);
  return low | ((minor >> 8n) << 20n) | ((major >> 12n) << 44n);
}

function parseMount(line: string): Mount {
  const [, , device, , point] = line.split(' ');
  const [major, minor] = device.split(':').map(BigInt);
  const unescape = (_: string, octal: string): string => String.fromCharCode(parseInt(octal, 8));
  return { dev: makeDev(major, minor), point: point.replace(/\\([0-7]{3})/g, unescape) };
}

/** What is mounted at the path or above it, covered or not. Empty where there is no table. */
function mountsOver(path: RawPath): Mount[] {
  try {
    return fs
      .readFileSync('/proc/self/mountinfo', 'latin1')
      .trimEnd()
      .split('\n')
      .map(parseMount)
      .filter(({ point }) => point === path || path.startsWith(childOf(point, '')));
  } catch {
    return [];
  }
}

function nearestDev(path: RawPath): bigint | undefined {
  return trySnapshot(path)?.dev ?? (dirname(path) === path ? undefined : nearestDev(dirname(path)));
}

/** `UNMOUNTED` or `MOUNTEDOVER` if that is why a file is no longer in its place; otherwise 0. */
export function mountException({ path, file }: Place): number {
  const dev = nearestDev(path);
  if (dev !== file.dev) {
    return mountsOver(path).some((mount) => mount.dev === file.dev) ? MOUNTEDOVER : UNMOUNTED;
  }
  // A bind mount from the same file system does not show in the device number.
  const covered = trySnapshot(path) && mountsOver(path).some(({ point }) => point === path);
  return covered ? MOUNTEDOVER : 0;
}
