import { ESLint } from 'eslint';
import tseslint from 'typescript-eslint';
import { expect, it } from 'vitest';
import { workspaceRoot } from '../testing/helpers.js';

const eslint = new ESLint({
  cwd: workspaceRoot,
  overrideConfig: tseslint.configs.disableTypeChecked,
  ruleFilter: ({ ruleId }) => ruleId.includes('no-restricted-'),
});

it.each([
  ['core', '@ports/source-user', false],
  ['u8textprep', '@ports/core', false],
  ['source-timer', '@ports/source-alert', false],
  ['source-timer', 'koffi', false],
  ['shared', 'koffi', false],
  ['source-fd', 'koffi', false],
  ['source-timer', '../../core/src/slot.js', false],
  ['source-timer', '@ports/core/validate', true],
  ['source-fd', '@ports/ddi-chpoll', true],
])('lint decides whether %s may import %s: %s', async (name, target, allowed) => {
  const filePath = `packages/${name}/src/index.ts`;
  const [{ messages }] = await eslint.lintText(`import '${target}';`, { filePath });
  expect(messages.map(({ ruleId }) => ruleId).slice(0, 1)).toEqual(
    allowed ? [] : ['no-restricted-imports'],
  );
});

it.each([
  ['core/src/queue/list.ts', '../waiting/waiter.js', false],
  ['core/src/queue/list.ts', '../index.js', false],
  ['core/src/waiting/waiter.ts', '../queue/list.js', true],
  ['shared/src/layout/layout.ts', '../named/open.js', false],
])('lint decides whether %s may import %s: %s', async (file, target, allowed) => {
  const [{ messages }] = await eslint.lintText(`import '${target}';`, {
    filePath: `packages/${file}`,
  });
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(
    allowed ? [] : ['import-x/no-restricted-paths'],
  );
});
