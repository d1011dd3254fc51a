import { join } from 'node:path';
import ts from 'typescript';

/** Reads `compilerOptions` as they would stand in a project's tsconfig.json. */
export function compilerOptions(project: string, json: object): ts.CompilerOptions {
  const config = join(project, 'tsconfig.json');
  const { options, errors } = ts.convertCompilerOptionsFromJson(json, project, config);
  demandClean(errors, project);
  return options;
}

function demandClean(diagnostics: readonly ts.Diagnostic[], project: string): void {
  if (diagnostics.length === 0) return;
  throw new Error(
    ts.formatDiagnostics(diagnostics, {
      getCanonicalFileName: (path) => path,
      getCurrentDirectory: () => project,
      getNewLine: () => '\n',
    }),
  );
}

/** Compiles files of a project. Our declarations are checked too, but not those of others. */
export function compile(project: string, files: string[], json: object): void {
  const program = ts.createProgram(files, compilerOptions(project, json));
  const checked = program
    .getSourceFiles()
    .filter(({ fileName }) => !/\/node_modules\/(?!@ports\/)/.test(fileName));
  demandClean(
    [
      ...program.getOptionsDiagnostics(),
      ...checked.flatMap((file) => [
        ...program.getSyntacticDiagnostics(file),
        ...program.getSemanticDiagnostics(file),
      ]),
      ...program.emit().diagnostics,
    ],
    project,
  );
}
