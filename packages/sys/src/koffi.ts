import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { PortError } from '@ports/core';
import type * as Koffi from 'koffi';

/** Who asks for koffi, in the words of the error if it cannot be had. */
export interface Need {
  syscall: string;
  /** A plural, such as "named ports". */
  feature: string;
  /** What still works, such as "thread ports work without it". */
  otherwise: string;
}

export interface FoundKoffi {
  koffi: typeof Koffi;
  /** What a thread without a file of its own passes to `require`. */
  path: string;
  /** The files of the addon itself. */
  addons: string[];
}

const INSTALL = 'run "npm install koffi@3.3"';

/** A CommonJS bundle has no `import.meta`, and an ES module no `__filename`. */
function ownFile(): string {
  try {
    return import.meta.url ?? __filename;
  } catch {
    return `${process.cwd()}/`;
  }
}

function explain(cause: unknown, { syscall, feature, otherwise }: Need): PortError {
  const { code, resource, message } = cause as NodeJS.ErrnoException & { resource?: string };
  const refuse = (problem: string, errno = 'ENOTSUP'): PortError =>
    new PortError(errno, syscall, `${feature} need the package koffi, ${problem}; ${otherwise}`, {
      cause,
    });
  switch (code) {
    case 'EMFILE':
    case 'ENFILE':
      return refuse('and no descriptor is free to load it; close some, or raise the limit', code);
    case 'ERR_DLOPEN_DISABLED':
      return refuse('which is an addon; run Node with --allow-addons, and without --no-addons');
    case 'ERR_ACCESS_DENIED':
      return refuse(`which Node may not read; add --allow-fs-read for ${resource}`);
    case 'MODULE_NOT_FOUND':
      return refuse(`which is not installed beside this program; ${INSTALL}`);
    default:
      return refuse(
        `whose binary for ${process.platform}-${process.arch} did not load ` +
          `(${String(message).split('\n')[0]}); ${INSTALL}, with its optional dependencies`,
      );
  }
}

/**
 * Loads koffi from beside this file, or beside the bundle that holds it.
 * @throws `ENOTSUP` with the reason and the remedy, `EMFILE`, `ENFILE`.
 */
export function findKoffi(need: Need): FoundKoffi {
  try {
    const load = createRequire(ownFile());
    // After a stat of a pipe, Node's loader leaves links unresolved, and koffi misses its binary.
    const path = realpathSync.native(load.resolve('koffi'));
    const koffi = load(path) as typeof Koffi;
    const addons = Object.keys(load.cache).filter((file) => file.endsWith('/koffi.node'));
    return { koffi, path, addons };
  } catch (cause) {
    throw explain(cause, need);
  }
}
