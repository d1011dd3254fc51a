import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../commands.js';
import { documentedFiles } from '../documented.js';
import { fullProject, writeFiles } from '../project.js';
import { installRuntime, NODE } from '../toolbox.js';
import { compile } from '../typescript.js';
import { entriesOf, packages } from '../workspace.js';

const PROGRAM = `
import { createPort } from '@ports/core';
import { createTimer } from '@ports/source-timer';

const port = createPort();
const timer = createTimer(port, { after: 1 });
void port.get().then((event) => {
  if (event.source !== 'timer') return;
  // @ts-expect-error The source has narrowed the object to a timer.
  void (event.object satisfies string);
  console.log(event.object === timer);
  return port.close();
});
`;

export async function check(project: string): Promise<string> {
  await fullProject(project);
  const entries = packages().flatMap(entriesOf);
  const exports = entries.map((entry, index) => `export * as entry${index} from '${entry}';`);
  writeFiles(project, { 'package.json': '{}', 'main.ts': exports.join('\n') + PROGRAM });
  const config = documentedFiles('TypeScript that emits CommonJS')['tsconfig.json'];
  const { compilerOptions } = JSON.parse(config) as { compilerOptions: object };
  compile(project, [join(project, 'main.ts')], compilerOptions);

  assert.match(readFileSync(join(project, 'main.js'), 'utf8'), /require\("@ports\/core"\)/);
  const oldest = await installRuntime('node', NODE[20]);
  assert.equal(await run(oldest, ['main.js'], { cwd: project }), 'true\n');
  return `${entries.length} entry points compile to \`require\`, and load on Node ${NODE[20]}`;
}
