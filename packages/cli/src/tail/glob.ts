import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { createPort, type PortEvent } from '@ports/core';
import { followTree } from '@ports/source-file/tree';
import picomatch from 'picomatch';
import { toPath } from '../arguments.js';
import { messageOf, notice } from '../errors.js';

export interface DirectoryListener {
  /** @param isNew It was not there at the start. */
  followDirectory(directory: string, isNew: boolean): void;
  forgetDirectory(directory: string): Promise<void>;
}

/** A pattern, split into the directory that all its matches are under and the rest. */
export class Glob {
  readonly base: string;
  /** How many levels of directories there can be between the base and a match. */
  private readonly depth: number;
  private readonly test: (path: string) => boolean;

  constructor(typed: string) {
    const pattern = sep === '/' ? typed : typed.replaceAll(sep, '/');
    const { prefix, base, glob } = picomatch.scan(pattern, { nonegate: true });
    const rest = glob || basename(base);
    this.base = (glob ? prefix + base : dirname(pattern)).replace(/\\(.)/g, '$1') || '.';
    this.depth = rest.includes('**') ? Infinity : rest.split('/').length - 1;
    this.test = picomatch(rest, { nonegate: true, posix: true });
  }

  matches(path: string): boolean {
    return this.test(relative(resolve(this.base), resolve(path)).replaceAll(sep, '/'));
  }

  /** Tells of the directories that can hold matches. Resolves when it has told of the present ones. */
  async findDirectories(listener: DirectoryListener): Promise<void> {
    const { base, depth } = this;
    listener.followDirectory(base, false);
    if (depth === 0) return;
    const port = createPort().unref();
    const tell = ({ source, object }: PortEvent, isNew: boolean): void => {
      if (source !== 'tree') return;
      const directory = join(base, object.path);
      if (object.change === 'removed') void listener.forgetDirectory(directory);
      else listener.followDirectory(directory, isNew);
    };
    const onError = (error: Error): void => notice(messageOf(error));
    const ignore = (_: string, kind: string): boolean => kind !== 'directory';
    await followTree(port, toPath(base), { initial: true, depth, ignore, onError }).ready;
    for (let event; (event = port.tryGet());) tell(event, false);
    void (async () => {
      for await (const event of port) tell(event, true);
    })();
  }

  /** The test for the entries of a directory, whose path from the base is `below`. */
  matcherFor(below: string): (name: string) => boolean {
    return (name) => this.test(join(below, name).replaceAll(sep, '/'));
  }
}
