import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** A source of another workspace package, as a map in dist/ names it. */
const BUNDLED = /^\.\.\/\.\.\/([\w-]+)\/src\//;

/** Copies into dist/ the sources that were bundled from a private package, and points the maps there. */
export function shipBundledSources(): void {
  for (const file of readdirSync('dist').filter((name) => name.endsWith('.js.map'))) {
    const path = join('dist', file);
    const map = JSON.parse(readFileSync(path, 'utf8')) as { sources: string[] };
    map.sources = map.sources.map((source) => {
      const copy = source.replace(BUNDLED, 'bundled/$1/');
      if (copy !== source) cpSync(join('dist', source), join('dist', copy));
      return copy;
    });
    writeFileSync(path, JSON.stringify(map));
  }
}
