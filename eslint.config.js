import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import { importX } from 'eslint-plugin-import-x';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const CORE = '@ports/core';
const SYS = '@ports/sys';

/** What each package's source may import, besides Node's modules and its own files. */
const arrows = {
  core: [],
  'ddi-chpoll': [],
  u8textprep: [],
  'source-user': [CORE],
  'source-alert': [CORE],
  'source-timer': [CORE],
  'source-file': [CORE],
  'source-process': [CORE],
  'source-aio': [CORE, SYS],
  'source-fd': [CORE, SYS, '@ports/ddi-chpoll', 'koffi'],
  'source-nats': [CORE, '@nats-io/jetstream'],
  sys: [CORE, 'koffi'],
  shared: [CORE, SYS, 'koffi'],
  jobs: [CORE, '@ports/shared', '@ports/source-[a-z]+', '@nats-io/[a-z-]+'],
  testkit: [CORE],
  cli: [
    CORE,
    '@ports/shared',
    '@ports/source-[a-z]+',
    'commander',
    'import-meta-resolve',
    'picomatch',
  ],
};

function enforceArrows([name, allowed]) {
  const permitted = ['node:', '\\.', ...allowed.map((target) => `${target}(/[a-z/-]+)?$`)];
  const patterns = [
    {
      regex: `^(?!${permitted.join('|')})`,
      message: `@ports/${name} may depend on: ${allowed.join(', ') || 'nothing'}.`,
    },
    { regex: '^\\..*/(src|dist)/', message: 'Reach another package by its name.' },
  ];
  return {
    files: [`packages/${name}/src/**`],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
}

export default defineConfig(
  globalIgnores(['**/dist', '.nx']),
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['packages/*/src/**/*.ts', 'tools/**/*.ts'],
    ignores: ['**/*.test.ts', 'tools/testing/**'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { project: './tsconfig.json' } },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [createTypeScriptImportResolver()],
    },
    rules: {
      eqeqeq: 'error',
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // An aborted wait rejects with the signal's reason, which may be any value.
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
    },
  },
  Object.entries(arrows).map(enforceArrows),
);
