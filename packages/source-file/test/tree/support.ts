import assert from 'node:assert/strict';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import type { Port, PortOptions } from '@ports/core';
import { followTree, type TreeChange, type TreeOptions } from '@ports/source-file/tree';
import { expect } from 'vitest';
import { tempDir, until } from '../../../../tools/testing/helpers.js';
import { openPort, settle } from '../support.js';

/** Makes files, and the directories above them. A path that ends in a slash is a directory. */
export function make(dir: string, ...paths: string[]) {
  for (const path of paths) {
    fs.mkdirSync(join(dir, path.endsWith('/') ? path : dirname(path)), { recursive: true });
    if (!path.endsWith('/')) fs.writeFileSync(join(dir, path), path);
  }
}

/** A tree of these paths that is followed, on hints alone. */
export async function plant(paths: string[], options?: TreeOptions, portOptions?: PortOptions) {
  const dir = join(tempDir(), 'tree');
  make(dir, './', ...paths);
  const port = openPort(portOptions);
  const tree = followTree(port, dir, options);
  await tree.ready;
  return { port, dir, tree, at: (path: string) => join(dir, path) };
}

const describe = ({ change, kind, path }: TreeChange) => `${change} ${kind} ${path}`;

/** The next so many changes, as text; and that no more have come with them. */
export async function changes(port: Port, count: number) {
  const seen: string[] = [];
  while (seen.length < count) {
    const event = await port.get({ timeout: 20_000 });
    if (!event) break;
    seen.push(describe(event.object as TreeChange));
  }
  await settle();
  return [...seen, ...port.tryGetn().map(({ object }) => describe(object as TreeChange))];
}

/** What a consumer would copy of an entry. */
function contentsOf(path: string) {
  try {
    const stats = fs.lstatSync(path);
    if (stats.isSymbolicLink()) return `link ${fs.readlinkSync(path)}`;
    const mode = stats.mode.toString(8);
    return stats.isFile() ? `file ${mode} ${fs.readFileSync(path, 'latin1')}` : `directory ${mode}`;
  } catch {
    return 'unknown';
  }
}

type Ignore = TreeOptions['ignore'];

export function readTree(dir: string, ignore?: Ignore, below = '', found = new Map()) {
  for (const name of fs.existsSync(join(dir, below)) ? fs.readdirSync(join(dir, below)) : []) {
    const path = join(below, name);
    const contents = contentsOf(join(dir, path));
    if (ignore?.(path, contents.split(' ')[0] as never)) continue;
    found.set(path, contents);
    if (contents.startsWith('directory')) readTree(dir, ignore, path, found);
  }
  return found as Map<string, string>;
}

/** A copy that is kept by events alone, and refuses one that a real copy could not apply. */
export class Copy {
  readonly contents: Map<string, string>;
  private readonly kinds = new Map<string, string>();
  private readonly sizes = new Map<string, number>();

  constructor(
    private readonly dir: string,
    private readonly options: TreeOptions = {},
  ) {
    this.contents = options.initial ? new Map() : readTree(dir, options.ignore);
    for (const [path, contents] of this.contents) this.enter(path, contents.split(' ')[0]);
  }

  apply(object: TreeChange) {
    const { path, change, kind } = object;
    const message = `cannot apply: ${describe(object)}`;
    assert.equal(this.kinds.get(path), change === 'created' ? undefined : kind, message);
    assert(dirname(path) === '.' || this.kinds.get(dirname(path)) === 'directory', message);
    if (change === 'created') this.enter(path, kind);
    if (change !== 'removed') return void this.contents.set(path, contentsOf(join(this.dir, path)));
    assert(!this.sizes.get(path), message);
    this.sizes.set(dirname(path), this.sizes.get(dirname(path))! - 1);
    this.kinds.delete(path);
    this.contents.delete(path);
  }

  take(port: Port, most = Infinity) {
    for (let event; most-- > 0 && (event = port.tryGet());) {
      if (event.source === 'tree') this.apply(event.object);
    }
  }

  /** Takes events until the copy equals the tree, which nobody may be changing any more. */
  async catchUp(port: Port) {
    const real = readTree(this.dir, this.options.ignore);
    const isEqual = () => {
      this.take(port);
      const { contents } = this;
      return real.size === contents.size && [...real].every(([at, is]) => contents.get(at) === is);
    };
    await until(isEqual, 20_000).catch((error) => {
      if (!(error instanceof assert.AssertionError)) expect(this.contents).toEqual(real);
      throw error;
    });
  }

  private enter(path: string, kind: string) {
    this.kinds.set(path, kind);
    this.sizes.set(dirname(path), (this.sizes.get(dirname(path)) ?? 0) + 1);
  }
}
