import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { openToolbox } from './toolbox.js';
import { type Package, packages, root } from './workspace.js';

/** The part of API Extractor that is used here; it is not installed when this is type-checked. */
interface ApiExtractor {
  ExtractorConfig: { prepare(options: object): unknown };
  CompilerState: { create(config: unknown, options: { additionalEntryPoints: string[] }): unknown };
  Extractor: { invoke(config: unknown, options: object): { succeeded: boolean } };
}

interface Entry {
  owner: Package;
  /** Such as `core.validate.api.md`. */
  report: string;
  types: string;
}

export const reportDirectory = join(root, 'api');

function reportsOf(owner: Package): Entry[] {
  return Object.entries(owner.exports).flatMap(([subpath, target]) => {
    if (typeof target === 'string') return [];
    const report = `${owner.id}${subpath === '.' ? '' : `.${basename(subpath)}`}.api.md`;
    return [{ owner, report, types: join(owner.directory, target.types) }];
  });
}

function extractorOptions({ owner, report, types }: Entry, output: string): object {
  const tsconfig = { extends: join(root, 'tsconfig.base.json'), files: [types] };
  return {
    packageJsonFullPath: join(owner.directory, 'package.json'),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: types,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: tsconfig },
      apiReport: {
        enabled: true,
        reportFileName: report,
        reportFolder: output,
        reportTempFolder: join(output, 'temp'),
        // A type that appears in a signature is part of the API, exported or not.
        includeForgottenExports: true,
      },
    },
  };
}

/** What API Extractor leaves out: the entry points, the commands, and additions to core's types. */
function describePackage({ name, exports, bin, directory }: Package): string {
  const build = join(directory, 'dist');
  const augmentations = readdirSync(build, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.d.ts'))
    .flatMap(
      (file) => readFileSync(join(build, file), 'utf8').match(/^declare module [^]*?^}/gm) ?? [],
    )
    .sort();
  return [
    `## ${name}`,
    '',
    ...Object.keys(exports).map((subpath) => `- entry \`${name}${subpath.slice(1)}\``),
    ...Object.keys(bin ?? {}).map((command) => `- command \`${command}\``),
    ...augmentations.flatMap((text) => ['', '```text', text, '```']),
    '',
  ].join('\n');
}

/** Writes the reports of entries that can share one compilation, which is most of the cost. */
function extract(api: ApiExtractor, entries: Entry[], output: string): void {
  const configs = entries.map((entry) =>
    api.ExtractorConfig.prepare(extractorOptions(entry, output)),
  );
  const additionalEntryPoints = entries.map(({ types }) => types);
  const compilerState = api.CompilerState.create(configs[0], { additionalEntryPoints });
  const messageCallback = (message: { handled: boolean; logLevel: string }): void => {
    message.handled = message.logLevel !== 'error';
  };
  for (const [index, { report }] of entries.entries()) {
    const options = { compilerState, localBuild: true, messageCallback };
    if (!api.Extractor.invoke(configs[index], options).succeeded)
      throw new Error(`cannot make ${report}`);
  }
}

/** The text of every report, by file name, as the built packages are now. */
export async function currentReports(): Promise<Map<string, string>> {
  const require = await openToolbox('api');
  const api = require('@microsoft/api-extractor') as ApiExtractor;
  const entries = packages().flatMap(reportsOf);
  const overview = ['# Entry points\n', ...packages().map(describePackage)].join('\n');
  const reports = new Map([['entry-points.md', overview]]);
  const output = mkdtempSync(join(tmpdir(), 'ports-api-'));
  try {
    // The core goes alone, because the sources add to its types.
    const isCore = ({ owner }: Entry): boolean => owner.id === 'core';
    extract(api, entries.filter(isCore), output);
    extract(
      api,
      entries.filter((entry) => !isCore(entry)),
      output,
    );
    for (const { report } of entries)
      reports.set(report, readFileSync(join(output, report), 'utf8'));
  } finally {
    rmSync(output, { recursive: true, force: true });
  }
  return reports;
}
