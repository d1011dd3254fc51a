import assert from 'node:assert/strict';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../commands.js';
import { documentedFiles } from '../documented.js';
import { addProbe, fullProject, writeFiles } from '../project.js';
import { smokeParts } from '../smoke.js';
import { installToolbox } from '../toolbox.js';

const MODES = [
  {
    heading: 'Tests that are ES modules',
    type: 'module',
    flags: ['--experimental-vm-modules'],
    load: "import { runPart } from './probes/smoke-parts/index.js';",
  },
  {
    heading: 'Tests that are CommonJS',
    type: 'commonjs',
    flags: [],
    load: "const { runPart } = require('./probes/smoke-parts/index.js');",
  },
];

export async function check(scratch: string): Promise<string> {
  const tools = await installToolbox('jest');
  // Babel looks for its plug-ins from the project upwards.
  symlinkSync(tools, join(scratch, 'node_modules'));
  // Jest gives each test file a `process` of its own, which receives no signals.
  const parts = smokeParts({ without: ['nats', 'signals'] });

  for (const { heading, type, flags, load } of MODES) {
    const cwd = await fullProject(join(scratch, type));
    const env = { ...process.env, SMOKE_PROGRAM: addProbe(cwd, 'smoke') };
    writeFiles(join(cwd, 'probes'), { 'package.json': '{ "type": "module" }' });
    writeFiles(cwd, {
      ...documentedFiles(heading),
      'package.json': JSON.stringify({ type }),
      'smoke.test.js': `${load}\ntest.each(${JSON.stringify(parts)})('%s', (part) => runPart(part));`,
    });
    const jest = [join(tools, 'jest', 'bin', 'jest.js'), '--json', '--testTimeout=120000'];
    const cache = `--cacheDirectory=${join(scratch, 'cache')}`;
    const report = await run(process.execPath, [...flags, ...jest, cache], { cwd, env });
    assert.equal((JSON.parse(report) as { numPassedTests: number }).numPassedTests, parts.length);
  }
  return `${parts.length} smoke tests pass as ES modules and as CommonJS, with the documented settings`;
}
