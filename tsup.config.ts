import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { defineConfig } from 'tsup';

interface Manifest {
  exports: Record<string, string | { default: string }>;
  bin?: Record<string, string>;
}

// Runs in each package's directory; its manifest is the only list of entry points.
const manifest = JSON.parse(readFileSync('package.json', 'utf8')) as Manifest;
const sourceOf = (built: string): string => `src/${basename(built, '.js')}.ts`;
const libraries = Object.values(manifest.exports).flatMap((target) =>
  typeof target === 'string' ? [] : [sourceOf(target.default)],
);

export default defineConfig({
  entry: [...libraries, ...Object.values(manifest.bin ?? {}).map(sourceOf)],
  dts: libraries.length > 0 && { entry: libraries },
  format: 'esm',
  target: 'node20',
  // Without splitting, each entry point would get a private copy of shared state.
  splitting: true,
  removeNodeProtocol: false,
  clean: true,
  silent: true,
});
