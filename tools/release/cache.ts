import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './workspace.js';

const cache = join(root, '.cache', 'release');

/** The directory that `fill` makes from `inputs`. It appears whole, so checks may race for it. */
export async function cached(
  name: string,
  inputs: unknown,
  fill: (directory: string) => Promise<unknown>,
): Promise<string> {
  const key = createHash('sha256').update(JSON.stringify([process.platform, process.arch, inputs]));
  const directory = join(cache, `${name}-${key.digest('hex').slice(0, 8)}`);
  if (existsSync(directory)) return directory;

  mkdirSync(cache, { recursive: true });
  const draft = mkdtempSync(`${directory}-draft-`);
  try {
    await fill(draft);
    if (!existsSync(directory)) renameSync(draft, directory);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return directory;
}
