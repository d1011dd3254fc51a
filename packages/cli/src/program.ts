import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { messageOf, notice, OutputClosed, UsageError } from './errors.js';
import { alert, type AlertOptions } from './named/alert.js';
import { send } from './named/send.js';
import { stat } from './named/stat.js';
import { muteStreamErrors } from './output.js';
import { type Extent, parseExtent } from './tail/extent.js';
import { tail } from './tail/tail.js';
import {
  each,
  parseAlertEvents,
  parseCount,
  parseDescriptor,
  parseDuration,
  parseEvents,
  parseName,
  parsePeriod,
} from './values.js';
import { parsePlugIn } from './watch/plug-ins.js';
import { watch, type WatchOptions } from './watch/watch.js';

/** Takes the running command's exit code. */
type Finish = (code: Promise<number>) => void;

function addWatch(program: Command, finish: Finish): void {
  const parseTimer = each((label) => ({ label, interval: parsePeriod(label) }));
  program
    .command('watch')
    .description('print events from files, timers, descriptors, a named port and plug-ins')
    .argument('[path...]', 'files or directories; with nothing to watch, "."', each(parseName))
    .option('--timer <period>', 'a repeating timer, such as 1s (repeatable)', parseTimer)
    .option('--fd <number>', 'read a descriptor until hang-up (repeatable)', each(parseDescriptor))
    .option('--port <name>', 'create or open a named port, and take its events', parseName)
    .option('--source <package[=object]>', 'load a plug-in (repeatable)', each(parsePlugIn))
    .option('--mask <events>', "the events that a plug-in's object is watched for", parseEvents, 1)
    .option('--rearm', "associate a plug-in's object again after each of its events")
    .option('--batch <n>', 'take up to n events at a time', parseCount)
    .option(
      '--linger <time>',
      'after the first event, wait so long for a full batch',
      parseDuration,
    )
    .option('--count <n>', 'stop after n lines', parseCount)
    .option('--for <time>', 'stop after this long, such as 5s', parseDuration)
    .option('--json', 'print one JSON object a line')
    .action((paths: string[], options: WatchOptions) => finish(watch(paths, options)));
}

function addTail(program: Command, finish: Finish): void {
  // As in GNU tail, the last of -n and -c counts, and the last of -q and -v.
  let extent = parseExtent('lines', '10');
  let headers: boolean | undefined;
  const setExtent = (unit: Extent['unit']) => (text: string) => (extent = parseExtent(unit, text));
  program
    .command('tail')
    .description('print the ends of files and follow them by name, as GNU tail -F does')
    .argument('<file...>', 'the files to follow', each(parseName))
    .option('-n, --lines <[+]n>', 'the last n lines (10), or from line n', setExtent('lines'))
    .option('-c, --bytes <[+]n>', 'the last n bytes, or from byte n', setExtent('bytes'))
    .option('-q, --quiet', 'never print file names', () => (headers = false))
    .option('-v, --verbose', 'always print file names', () => (headers = true))
    .option('-F', 'follow by name and retry, which is always done')
    .option('-f', 'the same as -F')
    .option('--for <time>', 'stop after this long; 0s prints what is there', parseDuration)
    .action((files: string[], options: { for?: number }) =>
      finish(tail(files, { extent, headers: headers ?? files.length > 1, for: options.for })),
    );
}

function addNamedPortCommands(program: Command, finish: Finish): void {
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
    return await new Promise<number>((finish) =>
      createProgram(finish).parse(args, { from: 'user' }),
    );
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    if (error instanceof OutputClosed) return 0;
    notice(messageOf(error));
    return error instanceof UsageError ? 2 : 1;
  }
}
