import { readFileSync } from 'node:fs';
import { demandNone, run } from '../commands.js';
import { tarballOf } from '../tarballs.js';
import { openToolbox } from '../toolbox.js';
import { isSource, type Package, packages, readManifest, root } from '../workspace.js';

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
const BUILD_OUTPUT = /^dist\/[\w-]+\.(js|d\.ts)$/;
/** The packages are ES modules, so TypeScript's CommonJS modes are not promised. */
const COMMONJS_MODES = ['node10', 'node16-cjs'];

async function fileProblems(owner: Package): Promise<string[]> {
  const listing = await run('tar', ['-tzf', tarballOf(owner)], { cwd: root });
  const files = listing
    .trim()
    .split('\n')
    .map((path) => path.replace(/^package\//, ''));
  const strays = files.filter((file) => !ALWAYS_PACKED.includes(file) && !BUILD_OUTPUT.test(file));
  return [
    ...ALWAYS_PACKED.filter((file) => !files.includes(file)).map((file) => `lacks ${file}`),
    ...strays.map((file) => `holds ${file}, which is not its build, README or licence`),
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

function dependencyProblems(owner: Package): string[] {
  const { id, dependencies = {}, peerDependencies = {} } = owner;
  if (id === 'cli') {
    // An install from git gets the root package, which bundles the command but not these.
    const ofRoot = readManifest(root).dependencies ?? {};
    return Object.entries(dependencies)
      .filter(([name, range]) => !name.startsWith('@ports/') && ofRoot[name] !== range)
      .map(
        ([name, range]) => `needs ${name}@${range}, so the root package.json must list that too`,
      );
  }
  const needed = Object.keys({ ...dependencies, ...peerDependencies });
  const problems = needed
    .filter((name) => name.startsWith('@ports/source-'))
    .map((name) => `depends on ${name}`);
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
      dependencyProblems(owner),
    ];
    problems.push(...found.flat().map((problem) => `${owner.name}: ${problem}`));
  }
  demandNone(problems);
  return `${packages().length} tarballs pass publint and are-the-types-wrong, and hold nothing else`;
}
