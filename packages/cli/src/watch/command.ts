import type { Command } from 'commander';
import type { Finish } from '../finish.js';
import { addPortOptions } from '../named/options.js';
import {
  each,
  parseCount,
  parseDescriptor,
  parseDuration,
  parseEvents,
  parseName,
  parsePeriod,
} from '../values.js';
import { parseGlob } from './ignore.js';
import { parsePlugIn } from './plug-ins.js';
import { watch, type WatchOptions } from './watch.js';

export function addWatch(program: Command, finish: Finish): void {
  const parseTimer = each((label) => ({ label, interval: parsePeriod(label) }));
  const command = program
    .command('watch')
    .description('print events from files, timers, descriptors, a named port and plug-ins')
    .argument('[path...]', 'files or directories; with nothing to watch, "."', each(parseName))
    .option('-r, --recursive', 'report all that is below the directories')
    .option(
      '--ignore <glob>',
      "leave out a directory's matching entries (repeatable)",
      each(parseGlob),
    )
    .option('--settle <time>', 'report a path once it has been quiet for so long', parseDuration)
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
  addPortOptions(command);
}
