import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './workspace.js';

/** The files that a section of docs/toolchains.md shows, each a block that opens with `// NAME`. */
export function documentedFiles(heading: string): Record<string, string> {
  const page = readFileSync(join(root, 'docs', 'toolchains.md'), 'utf8');
  const section = page.split(/^##+ /m).find((text) => text.startsWith(`${heading}\n`)) ?? '';
  const blocks = [...section.matchAll(/^```\w+\n\/\/ (\S+)\n(.*?)^```$/gms)];
  assert.ok(blocks.length > 0, `docs/toolchains.md shows no file under "${heading}"`);
  return Object.fromEntries(blocks.map(([, name, text]) => [name, text]));
}
