import { dirname, join, resolve } from 'node:path';
import ts from 'typescript';

/**
 * Writes a declaration file and its map for each entry, and for each file that those import.
 * Types are not checked here; `npm run typecheck` does that once for the whole workspace.
 */
export function emitDeclarations(entries: string[]): void {
  const { config } = ts.readConfigFile('tsconfig.json', (path) => ts.sys.readFile(path)) as {
    config: object;
  };
  const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd(), {
    rootDir: resolve('src'),
    outDir: resolve('dist'),
    declaration: true,
    declarationMap: true,
    emitDeclarationOnly: true,
    stripInternal: true,
    noCheck: true,
  });
  const host = ts.createCompilerHost(options);
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
  const program = ts.createProgram(fileNames, options, host);

  const reached = new Set(entries.map((entry) => resolve(entry)));
  for (const source of reached) {
    const { diagnostics } = program.emit(program.getSourceFile(source), (path, text) => {
      ts.sys.writeFile(path, text);
      if (!path.endsWith('.d.ts')) return;
      for (const { fileName } of ts.preProcessFile(text).importedFiles) {
        if (fileName.startsWith('.')) {
          reached.add(join(dirname(source), fileName.replace(/\.js$/, '.ts')));
        }
      }
    });
    if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, host));
  }
}
