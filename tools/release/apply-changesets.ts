import { applyChangesets } from './changesets.js';
import { packages, root } from './workspace.js';

await applyChangesets(root);
for (const { name, version } of packages()) console.log(`${name}@${version}`);
