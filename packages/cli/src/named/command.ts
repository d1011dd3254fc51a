import type { Command } from 'commander';
import type { Finish } from '../finish.js';
import { parseAlertEvents, parseDuration, parseEvents, parseName } from '../values.js';
import { alert, type AlertOptions } from './alert.js';
import { send } from './send.js';
import { stat } from './stat.js';

export function addNamedPortCommands(program: Command, finish: Finish): void {
  program
    .command('send')
    .description('send text to a named port, waiting while it is full')
    .argument('<name>', 'the port', parseName)
    .argument('[text]', 'without it, one event for each line of standard input')
    .option('--events <number>', "each event's events field", parseEvents, 1)
    .action((name: string, text: string | undefined, options: { events: number }) =>
      finish(send(name, text, options.events)),
    );
  program
    .command('alert')
    .description('release every consumer of a named port')
    .argument('<name>', 'the port', parseName)
    .argument('[text]', "the alert's user field")
    .option('--events <number>', "the alert's events field", parseAlertEvents, 1)
    .option('--for <time>', 'hold it so long, unless all others leave (1s)', parseDuration)
    .action((name: string, text: string | undefined, options: AlertOptions) =>
      finish(alert(name, text, options)),
    );
  program
    .command('stat')
    .description("print a named port's statistics")
    .argument('<name>', 'the port', parseName)
    .option('--json', 'print one JSON object')
    .action((name: string, options: { json?: boolean }) => finish(stat(name, options.json)));
}
