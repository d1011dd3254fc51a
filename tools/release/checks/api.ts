import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { currentReports, reportDirectory } from '../api-reports.js';
import { demandNone } from '../commands.js';

function linesOnlyIn(text: string, other: string, mark: string): string[] {
  const known = new Set(other.split('\n'));
  return text.split('\n').flatMap((line) => (known.has(line) ? [] : `  ${mark} ${line}`));
}

export async function check(): Promise<string> {
  const reports = await currentReports();
  const committed = existsSync(reportDirectory) ? readdirSync(reportDirectory) : [];
  const problems = [...new Set([...reports.keys(), ...committed])].flatMap((file) => {
    const before = committed.includes(file)
      ? readFileSync(join(reportDirectory, file), 'utf8')
      : '';
    const now = reports.get(file) ?? '';
    if (before === now) return [];
    const heading = `api/${file} is out of date; if the change is meant, run "npm run api"`;
    return [heading, ...linesOnlyIn(before, now, '-'), ...linesOnlyIn(now, before, '+')];
  });
  demandNone(problems);
  return `${reports.size} reports match the built packages`;
}
