import { installLines } from './install-lines.js';
import { packAll } from './tarballs.js';
import { packages } from './workspace.js';

await packAll();
for (const owner of packages())
  console.log([`# ${owner.name}`, ...installLines(owner), ''].join('\n'));
