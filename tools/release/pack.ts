import { installLines } from './install-lines.js';
import { packAll } from './tarballs.js';
import { packages } from './workspace.js';

await packAll();
console.log(
  '# The first line of each installs it. docs/toolchains.md says what the others are for.',
);
for (const owner of packages())
  console.log(['', `# ${owner.name}`, ...installLines(owner)].join('\n'));
