import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { defineConfig } from 'tsup';
import { shipBundledSources } from './tools/build/bundled-sources.js';
import { emitDeclarations } from './tools/build/declarations.js';

interface Manifest {
  exports: Record<string, string | { default: string }>;
  bin?: Record<string, string>;
  /** Files that the package starts by itself, such as a worker, and does not export. */
  imports?: Record<string, string>;
}

// Runs in each package's directory; its manifest is the only list of entry points.
const manifest = JSON.parse(readFileSync('package.json', 'utf8')) as Manifest;
const sourceOf = (built: string): string => `src/${basename(built, '.js')}.ts`;
const libraries = Object.values(manifest.exports).flatMap((target) =>
  typeof target === 'string' ? [] : [sourceOf(target.default)],
);

export default defineConfig({
  entry: [...libraries, ...Object.values({ ...manifest.bin, ...manifest.imports }).map(sourceOf)],
  format: 'esm',
  target: 'node20',
  // Without splitting, each entry point would get a private copy of shared state.
  splitting: true,
  removeNodeProtocol: false,
  clean: true,
  silent: true,
  sourcemap: true,
  // The sources ship beside the maps.
  esbuildOptions: (options) => void (options.sourcesContent = false),
  onSuccess() {
    shipBundledSources();
    // tsup's own declarations are rolled up, and have no maps.
    if (libraries.length > 0) emitDeclarations(libraries);
    return Promise.resolve();
  },
});
