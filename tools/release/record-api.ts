import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { currentReports, reportDirectory } from './api-reports.js';

const reports = await currentReports();
rmSync(reportDirectory, { recursive: true, force: true });
mkdirSync(reportDirectory);
for (const [file, text] of reports) writeFileSync(join(reportDirectory, file), text);
console.log(`Wrote ${reports.size} reports to api/`);
