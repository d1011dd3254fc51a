import { checkOptions, isBytes } from '../base/arguments.js';
import { badArgument } from '../base/errors.js';
import { type Cause, FILE_SYSTEMS, type FileSystem, fileSystemNamed, modelFor } from './models.js';
import { decodeName, encodeName } from './name-text.js';
import { childrenOf, PathTree } from './path-tree.js';
import { walk } from './walk.js';

/** How {@link findCollisions} compares names. */
export interface CollisionOptions {
  /**
   * The file system to model; none of the models was run against the real one. Two names are one
   * if they agree after:
   * - `'macos'`: NFD, full case folding and NFD again.
   * - `'windows'`: simple upper-casing of each UTF-16 unit, and dropping trailing dots and spaces.
   * - `'zfs'`: upper case and NFD in Unicode 5.0.0.
   *
   * Default: upper case and NFD in the latest version.
   */
  for?: FileSystem | undefined;
}

/** Paths that would become one. */
export interface Collision<Path = string> {
  /** Two or more, each spelled as it was first given. A parent directory is cut from its path. */
  paths: Path[];
  /** All that they differ in. */
  cause: Cause;
  /** `'merge'` if all are directories; `'overwrite'` if they could not all be kept. */
  effect: 'merge' | 'overwrite';
}

/**
 * Finds the paths that would become one on another file system, without reading any disk. Names
 * are separated by `/`, and parent directories count. Where directories merge, the files that would
 * then overwrite each other are a collision too. Lone surrogates are compared as they are.
 *
 * @throws `EINVAL` for a bad argument.
 */
export function findCollisions(paths: Iterable<string>, options?: CollisionOptions): Collision[];
/** The same for paths in UTF-8, giving bytes. Bytes that are not UTF-8 are compared as they are. */
export function findCollisions(
  paths: Iterable<Uint8Array>,
  options?: CollisionOptions,
): Collision<Uint8Array>[];
/** Finds collisions, giving a string for a string and bytes for bytes. */
export function findCollisions(
  paths: Iterable<string | Uint8Array>,
  options?: CollisionOptions,
): Collision<string | Uint8Array>[];
export function findCollisions(
  paths: Iterable<string | Uint8Array>,
  options: CollisionOptions = {},
): Collision<string | Uint8Array>[] {
  if (!isList(paths)) {
    throw badArgument('u8_textprep_str', 'paths', 'an array or other iterable of paths', paths);
  }
  const model = modelFor(systemOf(options));
  const tree = new PathTree();
  for (const path of paths) {
    if (typeof path === 'string') tree.add(path);
    else if (isBytes(path)) tree.add(decodeName(path), true);
    else
      throw badArgument('u8_textprep_str', 'each of the paths', 'a string or a Uint8Array', path);
  }
  return Array.from(walk(tree.top, childrenOf, model), ({ entries, cause, effect }) => ({
    paths: entries.map(({ path, fromBytes }) => (fromBytes ? encodeName(path) : path)),
    cause,
    effect,
  }));
}

/** One path is iterable too, and would pass for a list of its characters. */
const isList = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && Symbol.iterator in value && !isBytes(value);

function systemOf(options: CollisionOptions): FileSystem | undefined {
  checkOptions(options);
  for (const name in options) {
    if (name !== 'for') throw badArgument('u8_textprep_str', 'an option', 'for', name);
  }
  const given = options.for;
  const system = typeof given === 'string' ? fileSystemNamed(given) : undefined;
  if (system || given === undefined) return system;
  throw badArgument('u8_textprep_str', 'options.for', `one of ${FILE_SYSTEMS.join(', ')}`, given);
}
