import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { demandNone, run } from '../commands.js';
import { tarballOf } from '../tarballs.js';
import { openToolbox } from '../toolbox.js';
import { isSource, needsOf, type Package, packages, readManifest, root } from '../workspace.js';

/** The parts of the linters that are used here; they are not installed when this is type-checked. */
interface Linters {
  publint: (options: object) => Promise<{ messages: unknown[]; pkg: unknown }>;
  formatMessage: (message: unknown, manifest: unknown) => string;
  createPackageFromTarballData: (tarball: Uint8Array) => unknown;
  checkPackage: (unpacked: unknown) => Promise<{ types: unknown; problems?: TypesProblem[] }>;
}

interface TypesProblem {
  kind: string;
  resolutionKind?: string;
  resolutionOption?: string;
}

const CORE = '@ports/core';
const ALWAYS_PACKED = ['package.json', 'README.md', 'LICENSE'];
const BUILD_OR_SOURCE = /^dist\/.+\.(js|ts|map)$|^src\/.+((?<!\.test)\.ts|\/README\.md)$/;
/** The packages are ES modules, so TypeScript's CommonJS modes are not promised. */
const COMMONJS_MODES = ['node10', 'node16-cjs'];

async function fileProblems(owner: Package): Promise<string[]> {
  const listing = await run('tar', ['-tzf', tarballOf(owner)], { cwd: root });
  const files = listing
    .trim()
    .split('\n')
    .map((path) => path.replace(/^package\//, ''));
  const strays = files.filter(
    (file) => !ALWAYS_PACKED.includes(file) && !BUILD_OR_SOURCE.test(file),
  );
  return [
    ...ALWAYS_PACKED.filter((file) => !files.includes(file)).map((file) => `lacks ${file}`),
    ...strays.map((file) => `holds ${file}, which is not its build, source, README or licence`),
  ];
}

async function lintProblems(owner: Package, linters: Linters): Promise<string[]> {
  const bytes = new Uint8Array(readFileSync(tarballOf(owner)));
  const { messages, pkg } = await linters.publint({
    pack: { tarball: bytes.buffer },
    level: 'warning',
  });
  const { types, problems = [] } = await linters.checkPackage(
    linters.createPackageFromTarballData(bytes),
  );
  const isLibrary = '.' in owner.exports;
  return [
    ...messages.map((message) => `publint: ${linters.formatMessage(message, pkg)}`),
    ...(isLibrary && !types ? ['has no types'] : []),
    ...problems
      .filter(
        (problem) =>
          !COMMONJS_MODES.includes(problem.resolutionKind ?? problem.resolutionOption ?? ''),
      )
      .map((problem) => `are-the-types-wrong: ${JSON.stringify(problem)}`),
  ];
}

/** Each import in the build, of code or of types, is of Node or of something in the manifest. */
function importProblems(owner: Package): string[] {
  const build = join(owner.directory, 'dist');
  const declared = [owner.name, ...Object.keys(needsOf(owner))];
  const files = readdirSync(build, { recursive: true, encoding: 'utf8' });
  return files
    .filter((file) => /\.(js|d\.ts)$/.test(file))
    .flatMap((file) => {
      // Whoever installs without koffi must still be able to check types.
      const allowed = declared.filter((name) => name !== 'koffi' || file.endsWith('.js'));
      return ts
        .preProcessFile(readFileSync(join(build, file), 'utf8'))
        .importedFiles.map(({ fileName }) => fileName)
        .filter((target) => !/^(node:|\.|#)/.test(target))
        .filter((target) => !allowed.some((name) => `${target}/`.startsWith(`${name}/`)))
        .map((target) => `dist/${file} imports ${target}, which its users may lack`);
    });
}

/** An install from git gets the root package, which bundles the command but not these. */
function commandProblems(cli: Package): string[] {
  const ofRoot = needsOf(readManifest(root));
  return Object.entries(needsOf(cli))
    .filter(([name, range]) => !name.startsWith('@ports/') && ofRoot[name] !== range)
    .map(([name, range]) => `needs ${name}@${range}, so the root package.json must list that too`);
}

function dependencyProblems(owner: Package): string[] {
  const { id, dependencies = {}, peerDependencies = {} } = owner;
  const published = packages().map(({ name }) => name);
  const ours = Object.keys(needsOf(owner)).filter((name) => name.startsWith('@ports/'));
  const problems = ours
    .filter((name) => !published.includes(name))
    .map((name) => `needs ${name}, which is not published`);
  if ('koffi' in dependencies)
    problems.push('must make koffi optional, or installs may compile it');
  if (id === 'cli') return [...problems, ...commandProblems(owner)];

  if (isSource(owner)) {
    const sources = ours.filter((name) => name.startsWith('@ports/source-'));
    problems.push(...sources.map((name) => `depends on ${name}`));
  }
  if (CORE in dependencies || (isSource(owner) && !(CORE in peerDependencies))) {
    problems.push(`must list ${CORE} as a peer dependency, and only as that`);
  }
  return problems;
}

export async function check(): Promise<string> {
  const require = await openToolbox('linters');
  const modules = ['publint', 'publint/utils', '@arethetypeswrong/core'];
  const linters = Object.assign({}, ...modules.map((name) => require(name) as object)) as Linters;
  const problems: string[] = [];
  for (const owner of packages()) {
    const found = [
      await fileProblems(owner),
      await lintProblems(owner, linters),
      importProblems(owner),
      dependencyProblems(owner),
    ];
    problems.push(...found.flat().map((problem) => `${owner.name}: ${problem}`));
  }
  demandNone(problems);
  return `${packages().length} tarballs pass publint and are-the-types-wrong, and hold nothing else`;
}
