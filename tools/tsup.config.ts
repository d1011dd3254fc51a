import { defineConfig } from 'tsup';

// One output file per source file, so that a tool can start a sibling as a worker or a child.
export default defineConfig({
  entry: [
    '**/*.ts',
    '!**/*.test.ts',
    '!*.config.ts',
    '!build',
    '!testing',
    '!dist',
    '!**/node_modules',
  ],
  bundle: false,
  // A probe is copied into other projects, where a shared chunk would be missing.
  splitting: false,
  esbuildOptions: (options) => void (options.outbase = '.'),
  removeNodeProtocol: false,
  format: 'esm',
  target: 'node20',
  clean: true,
  silent: true,
});
