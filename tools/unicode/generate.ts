// Writes the tables of @ports/u8textprep for each Unicode Character Database directory given.
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { renderModule } from './render.js';
import { readUcd } from './ucd.js';

const packageRoot = new URL('.', import.meta.resolve('@ports/u8textprep/package.json'));
const directories = process.argv.slice(2);

try {
  if (directories.length === 0) {
    throw new Error('usage: node tools/dist/unicode/generate.js UCD_DIRECTORY...');
  }
  const licence = readFileSync(new URL('LICENSE', packageRoot), 'utf8');
  for (const directory of directories) {
    const ucd = readUcd(directory);
    const target = fileURLToPath(
      new URL(`src/unicode/tables/unicode-${ucd.version}.ts`, packageRoot),
    );
    writeFileSync(target, renderModule(ucd, licence));
    console.log(target);
  }
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
