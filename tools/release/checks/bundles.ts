import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { build, type BuildOptions } from 'esbuild';
import { addProbe, fullProject } from '../project.js';
import { expectSmoke, type Launch, launcher, POOLS, smokeParts } from '../smoke.js';

const CJS: BuildOptions = { format: 'cjs', external: ['koffi'] };
// The NATS client is CommonJS, and an ES bundle cannot `require` Node's modules for it.
const ESM: BuildOptions = { format: 'esm', external: ['koffi', '@nats-io/*'] };
const BUNDLES = {
  'plain.mjs': ESM,
  'plain.cjs': CJS,
  'minified.mjs': { ...ESM, minify: true },
  'minified.cjs': { ...CJS, minify: true },
};

async function bundle(project: string, name: string, options: BuildOptions): Promise<Launch> {
  const script = join(project, name);
  const { warnings } = await build({
    entryPoints: [addProbe(project, 'smoke')],
    outfile: script,
    bundle: true,
    platform: 'node',
    ...options,
  });
  assert.deepEqual(warnings, []);
  return launcher(project, undefined, { script });
}

export async function check(project: string): Promise<string> {
  await fullProject(project);
  const launchers = new Map<string, Launch>();
  for (const [name, options] of Object.entries(BUNDLES)) {
    launchers.set(name, await bundle(project, name, options));
  }
  const pooled = await bundle(project, 'pools.cjs', { ...CJS, external: ['koffi', '@ports/jobs'] });
  let passed = await expectSmoke('with @ports/jobs external', pooled, ['jobs', ...POOLS]);

  rmSync(join(project, 'node_modules', '@ports'), { recursive: true });
  for (const [name, launch] of launchers) {
    passed += await expectSmoke(`in ${name}`, launch, smokeParts({ without: ['pools'] }));
    await assert.rejects(launch([POOLS[0]]), /keep @ports\/jobs external/);
  }
  return `${passed} smoke tests pass in esbuild's ES and CommonJS bundles, plain and minified`;
}
