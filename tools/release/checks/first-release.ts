// Programs that were written against the first release, and its own packages, on today's.
import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../commands.js';
import { downgrade, firstRelease } from '../first-release.js';
import { fullProject } from '../project.js';
import { compile } from '../typescript.js';
import { expectWorkingWatch } from '../watch-works.js';
import { packages, root } from '../workspace.js';

const filesIn = (directory: string, suffix: string): string[] =>
  readdirSync(directory)
    .filter((name) => name.endsWith(suffix))
    .map((name) => join(directory, name));

async function runExamples(project: string): Promise<number> {
  const examples = filesIn(join(project, 'docs', 'examples'), '.js');
  for (const example of examples) await run(process.execPath, [example], { cwd: project });
  return examples.length;
}

function compileSamples(project: string, release: string): number {
  const pages = [
    ...filesIn(release, '.md'),
    ...filesIn(join(release, 'docs'), '.md'),
    ...packages(release).map(({ directory }) => join(directory, 'README.md')),
  ];
  const samples = pages
    .flatMap((page) => [...readFileSync(page, 'utf8').matchAll(/^```ts\n(.*?)^```$/gms)])
    .map(([, code], index) => {
      const sample = join(project, `sample-${index}.ts`);
      writeFileSync(sample, code);
      return sample;
    });
  const programs = [
    ...filesIn(join(project, 'docs', 'examples'), '.js'),
    ...filesIn(join(project, 'docs', 'examples', 'source-child', 'src'), '.ts'),
  ];
  const config = readFileSync(join(release, 'tsconfig.base.json'), 'utf8');
  compile(project, [...samples, ...programs], {
    ...(JSON.parse(config) as { compilerOptions: object }).compilerOptions,
    moduleDetection: 'force',
    checkJs: true,
    noEmit: true,
  });
  return samples.length;
}

/** That release's own tests: conformance of every source, and the rules of a shared port. */
async function testOnTodaysCore(project: string, release: string): Promise<number> {
  const tests = ['packages/testkit/test/sources.test.ts', 'packages/shared/test/behaviour.test.ts'];
  for (const path of [
    'tsconfig.base.json',
    'vitest.config.ts',
    'tools/nats',
    'tools/testing',
    'packages/core/test',
    'packages/shared/test',
    'packages/testkit/test',
  ]) {
    cpSync(join(release, path), join(project, path), { recursive: true });
  }
  for (const name of ['vitest', 'fast-check']) {
    symlinkSync(join(root, 'node_modules', name), join(project, 'node_modules', name));
  }
  const vitest = join(root, 'node_modules', '.bin', 'vitest');
  const report = await run(vitest, ['run', ...tests], { cwd: project });
  return Number(/^(\d+) passed, 0 failed/m.exec(report)?.[1]);
}

export async function check(scratch: string): Promise<string> {
  const release = await firstRelease();
  const today = await fullProject(join(scratch, 'today'));
  cpSync(join(release, 'docs', 'examples'), join(today, 'docs', 'examples'), { recursive: true });
  const examples = await runExamples(today);
  const samples = compileSamples(today, release);
  // The ranges of the first command admit today's libraries.
  await downgrade(today, (id) => id === 'cli');
  await expectWorkingWatch(today, '1.0.0');

  const mixed = await fullProject(join(scratch, 'mixed'));
  await downgrade(mixed, (id) => id !== 'core');
  const tests = await testOnTodaysCore(mixed, release);
  assert.ok(examples > 0 && samples > 0 && tests > 0, 'nothing was found to check');
  return (
    `${examples} examples run, ${samples} samples compile, ` +
    `and its sources and shared ports pass ${tests} of its tests on today's core`
  );
}
