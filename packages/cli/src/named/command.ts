import type { Command } from 'commander';
import type { Finish } from '../finish.js';
import { each, parseAlertEvents, parseDuration, parseEvents, parseName } from '../values.js';
import { alert, type AlertOptions } from './alert.js';
import { ls, type LsOptions } from './ls.js';
import { addDirectoryOption, addPortOptions } from './options.js';
import { rm, type RmOptions } from './rm.js';
import { send, type SendOptions } from './send.js';
import { stat, type StatOptions } from './stat.js';

export function addNamedPortCommands(program: Command, finish: Finish): void {
  addPortOptions(program.command('send'))
    .description('send text to a named port, waiting while it is full')
    .argument('<name>', 'the port', parseName)
    .argument('[text]', 'without it, one event for each line of standard input')
    .option('--create', 'create the port if there is none')
    .option('--events <number>', "each event's events field", parseEvents, 1)
    .option('--json', 'send each line as the value that it spells')
    .action((name: string, text: string | undefined, options: SendOptions) =>
      finish(send(name, text, options)),
    );
  addDirectoryOption(program.command('alert'))
    .description('release every consumer of a named port')
    .argument('<name>', 'the port', parseName)
    .argument('[text]', "the alert's user field")
    .option('--events <number>', "the alert's events field", parseAlertEvents, 1)
    .option('--for <time>', 'hold it so long, unless all others leave (1s)', parseDuration)
    .action((name: string, text: string | undefined, options: AlertOptions) =>
      finish(alert(name, text, options)),
    );
  addDirectoryOption(program.command('stat'))
    .description("print a named port's statistics")
    .argument('<name>', 'the port', parseName)
    .option('--json', 'print one JSON object')
    .action((name: string, options: StatOptions) => finish(stat(name, options)));
  addDirectoryOption(program.command('ls'))
    .description('list your named ports')
    .option('--json', 'print one JSON object a line')
    .action((options: LsOptions) => finish(ls(options)));
  addDirectoryOption(program.command('rm'))
    .description('remove named ports that nobody has open')
    .argument('[name...]', 'the ports', each(parseName))
    .option('--force', 'discard their events, and pass over a name that has no port')
    .option('--unused', 'all the empty ones, printing their names')
    .action((names: string[], options: RmOptions) => finish(rm(names, options)));
}
