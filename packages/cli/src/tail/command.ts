import type { Command } from 'commander';
import type { Finish } from '../finish.js';
import { each, parseDuration, parseName } from '../values.js';
import { type Extent, parseExtent } from './extent.js';
import { tail } from './tail.js';

export function addTail(program: Command, finish: Finish): void {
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
