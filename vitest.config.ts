import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['packages/*/test/**/*.test.ts', 'tools/**/*.test.ts'],
    setupFiles: ['tools/testing/seed.ts'],
    reporters: ['default', './tools/testing/summary-reporter.ts'],
    pool: 'forks',
    execArgv: ['--expose-gc'],
    maxWorkers: 2,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Tests import the built packages, and Node loads them as it would for a user.
    server: { deps: { external: [/\/packages\/[^/]+\/dist\//] } },
  },
});
