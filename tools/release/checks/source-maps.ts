import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { demandNone, run } from '../commands.js';
import { addProbe, fullProject, writeFiles } from '../project.js';
import { entriesOf, packages } from '../workspace.js';

const lineOf = (file: string, line: number): string =>
  readFileSync(file, 'utf8').split('\n')[line - 1];

/** Every built file names a map, and every source of that map is in the same package. */
function mapProblems(installed: string): string[] {
  const build = join(installed, 'dist');
  return readdirSync(build, { recursive: true, encoding: 'utf8' })
    .filter((file) => /\.(js|d\.ts)$/.test(file))
    .map((file) => join(build, file))
    .flatMap((file) => {
      const map = /^\/\/# sourceMappingURL=(.+)$/m.exec(readFileSync(file, 'utf8'))?.[1];
      if (!map) return `${file} has no map`;
      const { sources } = JSON.parse(readFileSync(join(dirname(file), map), 'utf8')) as {
        sources: string[];
      };
      return sources
        .map((source) => join(dirname(file), source))
        .filter((source) => !source.startsWith(`${installed}/`) || !existsSync(source))
        .map((source) => `${file} maps to ${source}, which is not shipped`);
    });
}

async function expectMappedStacks(project: string): Promise<void> {
  // Without koffi, `openPort` fails inside the private package that is bundled.
  rmSync(join(project, 'node_modules', 'koffi'), { recursive: true });
  const probe = ['--enable-source-maps', addProbe(project, 'stack-traces')];
  const stacks = await run(process.execPath, probe, { cwd: project });
  const frames = [...stacks.matchAll(/(\/[^\s(]+\/@ports\/\S+):(\d+):\d+/g)];
  for (const [frame, file, line] of frames) {
    assert.ok(
      file.endsWith('.ts') && lineOf(file, Number(line)).includes('('),
      `no call at ${frame}`,
    );
  }
  for (const place of ['core/src/', 'source-timer/src/', 'shared/dist/bundled/sys/']) {
    assert.ok(stacks.includes(`/@ports/${place}`), `no frame is in ${place}:\n${stacks}`);
  }
}

interface Response {
  body?: { file: string; start: { line: number } }[];
}

/** Asks the server that editors use where each export of each entry point is defined. */
async function expectDefinitions(project: string): Promise<number> {
  const require = createRequire(join(project, 'package.json'));
  const uses = packages()
    .flatMap(entriesOf)
    .flatMap((entry) => Object.keys(require(entry) as object).map((name) => ({ entry, name })));
  const opening = 'export { ';
  const file = join(project, 'uses.ts');
  writeFiles(project, {
    'tsconfig.json': '{ "compilerOptions": { "module": "nodenext" }, "files": ["uses.ts"] }',
    'uses.ts': uses
      .map(({ entry, name }, index) => `${opening}${name} as use${index} } from '${entry}';\n`)
      .join(''),
  });

  const program = createRequire(import.meta.url).resolve('typescript/lib/tsserver.js');
  const server = spawn(process.execPath, [program, '--disableAutomaticTypingAcquisition'], {
    stdio: ['pipe', 'pipe', 'inherit'],
    timeout: 300_000,
  });
  const ask = (command: string, details: object): boolean =>
    server.stdin.write(`${JSON.stringify({ type: 'request', command, arguments: details })}\n`);
  ask('open', { file });
  uses.forEach((_, index) =>
    ask('definition', { file, line: index + 1, offset: opening.length + 1 }),
  );

  const problems: string[] = [];
  let answered = 0;
  for await (const line of createInterface(server.stdout)) {
    if (!line.includes('"command":"definition"')) continue;
    const { entry, name } = uses[answered++];
    const [place] = (JSON.parse(line) as Response).body ?? [];
    const isSource = place && /\/@ports\/[\w-]+\/src\/.*(?<!\.d)\.ts$/.test(place.file);
    if (!isSource || !lineOf(place.file, place.start.line).includes(name)) {
      problems.push(`${name} of ${entry} leads to ${JSON.stringify(place)}`);
    }
    if (answered === uses.length) server.stdin.end();
  }
  assert.equal(answered, uses.length);
  demandNone(problems);
  return answered;
}

export async function check(project: string): Promise<string> {
  await fullProject(project);
  demandNone(packages().flatMap(({ name }) => mapProblems(join(project, 'node_modules', name))));
  const definitions = await expectDefinitions(project);
  await expectMappedStacks(project);
  return `stack traces, and the definitions of ${definitions} exports, end in the shipped sources`;
}
