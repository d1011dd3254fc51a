import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { addProbe, fullProject } from '../project.js';
import { expectSmoke, launcher } from '../smoke.js';

async function bundle(project: string, format: 'esm' | 'cjs', minify: boolean): Promise<string> {
  const outfile = join(
    project,
    `bundle${minify ? '.min' : ''}.${format === 'esm' ? 'mjs' : 'cjs'}`,
  );
  const { warnings } = await build({
    entryPoints: [addProbe(project, 'smoke')],
    outfile,
    bundle: true,
    platform: 'node',
    format,
    minify,
    // The NATS client is CommonJS, and an ES bundle cannot `require` Node's modules for it.
    external: format === 'esm' ? ['koffi', '@nats-io/*'] : ['koffi'],
  });
  assert.deepEqual(warnings, []);
  return outfile;
}

export async function check(project: string): Promise<string> {
  await fullProject(project);
  const bundles = await Promise.all(
    (['esm', 'cjs'] as const).flatMap((format) =>
      [false, true].map((minify) => bundle(project, format, minify)),
    ),
  );
  rmSync(join(project, 'node_modules', '@ports'), { recursive: true });
  let passed = 0;
  for (const script of bundles) {
    passed += await expectSmoke(`in ${script}`, launcher(project, undefined, { script }));
  }
  return `${passed} smoke tests pass in esbuild's ES and CommonJS bundles, plain and minified`;
}
