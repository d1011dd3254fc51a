import { readdirSync } from 'node:fs';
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
  'source-fd': [CORE, SYS, '@ports/ddi-chpoll'],
  'source-nats': [CORE, '@nats-io/jetstream'],
  sys: [CORE, 'koffi'],
  shared: [CORE, SYS],
  jobs: [CORE, '@ports/shared', '@ports/source-[a-z]+', '@nats-io/[a-z-]+'],
  testkit: [CORE],
  cli: [
    CORE,
    SYS,
    '@ports/shared',
    '@ports/source-[a-z]+',
    'commander',
    'import-meta-resolve',
    'picomatch',
  ],
};

/** Each package's folders, lowest first. One may import only itself and those before it. */
const layers = {
  core: ['contract', 'event-loop', 'queue', 'waiting', 'engine', 'plug-ins', 'port'],
  shared: [
    'values',
    'layout',
    'members',
    'queue',
    'acknowledging',
    'waiting',
    'descriptors',
    'sending',
    'attachment',
    'threads',
    'named',
  ],
  'source-file': ['disk', 'hints', 'file', 'tree', 'log'],
  'source-aio': ['operations', 'backends', 'scheduling'],
  jobs: ['contract', 'port', 'calls', 'jetstream', 'pool'],
  u8textprep: ['base', 'unicode', 'engine', 'strings', 'calls', 'names', 'cli'],
};

/** A folder that is not listed above is lowest of all, and no other may import it. */
function zonesOf([name, order]) {
  const source = `./packages/${name}/src`;
  const folders = readdirSync(new URL(source, import.meta.url), { withFileTypes: true });
  return folders
    .filter((entry) => entry.isDirectory())
    .map(({ name: folder }) => ({
      target: `${source}/${folder}`,
      from: source,
      except: [...order.slice(0, Math.max(0, order.indexOf(folder))), folder].map(
        (lower) => `./${lower}`,
      ),
      message: `The layers of @ports/${name}, lowest first: ${order.join(', ')}.`,
    }));
}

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
  globalIgnores(['**/dist', '.nx', '.cache']),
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
      'import-x/no-restricted-paths': [
        'error',
        { basePath: import.meta.dirname, zones: Object.entries(layers).flatMap(zonesOf) },
      ],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // An aborted wait rejects with the signal's reason, which may be any value.
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
    },
  },
  Object.entries(arrows).map(enforceArrows),
);
