import { checkFlag, checkFunction, invalidArgument } from '../contract/checks.js';
import { PortError } from '../contract/errors.js';
import type { Source } from '../contract/source.js';

const API_VERSION = 1;
const SYSCALL = 'port_associate_ksource';

export function checkSource(syscall: string, source: unknown): asserts source is Source {
  if (typeof source !== 'object' || source === null) {
    throw invalidArgument(syscall, 'source', 'a source, as defineSource returns', source);
  }
  const { name, apiVersion, attach, processWide } = source as Record<string, unknown>;
  if (typeof name !== 'string' || name === '') {
    throw invalidArgument(syscall, 'source.name', 'a non-empty string', name);
  }
  if (apiVersion !== API_VERSION) {
    throw invalidArgument(
      syscall,
      `apiVersion of source ${JSON.stringify(name)}`,
      `${API_VERSION}, the version of this @ports/core`,
      apiVersion,
    );
  }
  checkFunction(syscall, 'source.attach', attach);
  checkFlag(syscall, 'source.processWide', processWide);
}

function checkName(name: unknown): void {
  if (typeof name !== 'string') throw invalidArgument(SYSCALL, 'name', 'a string', name);
}

/**
 * Checks a source and gives it its type.
 * @throws `EINVAL` if it is malformed or written for another `apiVersion`.
 */
export function defineSource<State extends object, Name extends string = string>(
  source: Source<State, NoInfer<Name>>,
): Source<State, Name> {
  checkSource(SYSCALL, source);
  return source;
}

/** The sources that every new port starts with, and that can be named by a string. */
export interface SourceRegistry extends Iterable<Source> {
  /**
   * Adds a source. Harmless to repeat.
   * @throws `EEXIST` if another source has the name, `EINVAL`.
   */
  register(source: Source): void;
  /**
   * Returns whether it was registered. Ports that have the source keep it.
   * @throws `EINVAL`.
   */
  unregister(name: string): boolean;
  /**
   * The source that is registered under the name, if any.
   * @throws `EINVAL`.
   */
  get(name: string): Source | undefined;
}

const registered = new Map<string, Source>();

/** This thread's port_ksource_tab. */
export const ksources: SourceRegistry = {
  register(source) {
    checkSource(SYSCALL, source);
    if ((registered.get(source.name) ?? source) !== source) {
      throw new PortError(
        'EEXIST',
        SYSCALL,
        `another source is registered as ${JSON.stringify(source.name)}; unregister or rename one`,
      );
    }
    registered.set(source.name, source);
  },
  unregister(name) {
    checkName(name);
    return registered.delete(name);
  },
  get(name) {
    checkName(name);
    return registered.get(name);
  },
  [Symbol.iterator]: () => registered.values(),
};
