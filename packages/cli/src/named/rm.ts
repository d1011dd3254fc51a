import { codeOf, messageOf, notice, UsageError } from '../errors.js';
import { write } from '../output.js';
import { noSuchPort, withLibrary } from './open.js';
import type { PlaceOptions } from './options.js';

export interface RmOptions extends PlaceOptions {
  force?: boolean;
  unused?: boolean;
}

async function removeNamed(names: string[], { directory, force }: RmOptions): Promise<number> {
  let code = 0;
  for (const name of new Set(names)) {
    try {
      const removed = await withLibrary(({ removePort }) => removePort(name, { directory, force }));
      if (!removed && !force) throw new Error(noSuchPort(name, directory));
    } catch (error) {
      notice(messageOf(error).replace(/with force$/, 'with --force'));
      code = Math.max(code, error instanceof UsageError ? 2 : 1);
    }
  }
  return code;
}

/** The library looks again under its lock, so a port that has just come into use stays. */
async function removeUnused({ directory }: RmOptions): Promise<number> {
  let code = 0;
  const removed: string[] = [];
  await withLibrary(({ listPorts, removePort }) => {
    for (const { name, attachments, problem } of listPorts({ directory })) {
      try {
        if (attachments === 0 && !problem && removePort(name, { directory })) removed.push(name);
      } catch (error) {
        if (codeOf(error) === 'EBUSY') continue;
        notice(messageOf(error));
        code = 1;
      }
    }
  });
  await write(removed.map((name) => `${name}\n`).join(''));
  return code;
}

/** `ports rm`. */
export async function rm(names: string[], options: RmOptions): Promise<number> {
  if (!options.unused && names.length === 0) throw new UsageError('give a name, or --unused');
  if (!options.unused) return removeNamed(names, options);
  if (names.length === 0 && !options.force) return removeUnused(options);
  throw new UsageError('--unused removes only empty ports, and takes no names and no --force');
}
