import { join } from 'node:path';
import ts from 'typescript';
import { workspaceRoot } from './helpers.js';

/** What the compiler says of the files, against the built packages. `texts` stands in for the disk. */
export function typeErrors(
  files: string[],
  texts = new Map<string, string>(),
  settings = {},
): string {
  const { config } = ts.readConfigFile(join(workspaceRoot, 'tsconfig.base.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, workspaceRoot);
  options.moduleDetection = ts.ModuleDetectionKind.Force;
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => texts.get(path) ?? ts.sys.readFile(path);
  return ts.formatDiagnostics(
    ts.getPreEmitDiagnostics(ts.createProgram(files, { ...options, ...settings }, host)),
    host,
  );
}
