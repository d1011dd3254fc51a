#!/usr/bin/env node
import { createRequire } from 'node:module';
import { collisions } from './cli/collisions.js';
import { type Command, parseCommandLine, USAGE, UsageError } from './cli/command-line.js';
import { filter } from './cli/filter.js';
import { complain, reasonOf, Status } from './cli/report.js';

async function execute(command: Command): Promise<void> {
  if (command.name === 'collisions') return collisions(command);
  if (command.name === 'filter') {
    for (const file of command.files) await filter(file, command.options, command.check);
    return;
  }
  const { version } = createRequire(import.meta.url)('../package.json') as { version: string };
  process.stdout.write(command.name === 'help' ? USAGE : `${version}\n`);
}

async function main(): Promise<void> {
  try {
    await execute(parseCommandLine(process.argv.slice(2)));
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    complain(`${error.message} (see --help)`, Status.Trouble);
  }
}

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader that has seen enough is no failure; the status so far stands.
  if (error.code === 'EPIPE') process.exit();
  complain(`cannot write: ${reasonOf(error)}`);
  process.exit(Status.Trouble);
});

void main();
