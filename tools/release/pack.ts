import { relative } from 'node:path';
import { allTarballs, packAll } from './tarballs.js';
import { root } from './workspace.js';

await packAll();
for (const tarball of allTarballs()) console.log(relative(root, tarball));
