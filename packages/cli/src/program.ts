import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { messageOf, notice, OutputClosed, UsageError } from './errors.js';
import type { Finish } from './finish.js';
import { addNamedPortCommands } from './named/command.js';
import { muteStreamErrors } from './output.js';
import { addTail } from './tail/command.js';
import { fromGnuForms } from './tail/gnu-forms.js';
import { addWatch } from './watch/command.js';

function createProgram(finish: Finish): Command {
  const { version } = createRequire(import.meta.url)('../package.json') as { version: string };
  const program = new Command('ports')
    .description('Event ports on the command line.')
    .version(version)
    .exitOverride()
    .configureOutput({
      outputError: (text) =>
        notice(
          text
            .trim()
            .replace(/^error: /, '')
            .replace('\n(Did', ' (Did'),
        ),
    });
  addWatch(program, finish);
  addTail(program, finish);
  addNamedPortCommands(program, finish);
  return program;
}

/** Runs a command line, and resolves with its exit code. */
export async function main(args: readonly string[]): Promise<number> {
  muteStreamErrors();
  try {
    const words = args[0] === 'tail' ? ['tail', ...fromGnuForms(args.slice(1))] : args;
    return await new Promise<number>((finish) =>
      createProgram(finish).parse(words, { from: 'user' }),
    );
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    if (error instanceof OutputClosed) return 0;
    notice(messageOf(error));
    return error instanceof UsageError ? 2 : 1;
  }
}
