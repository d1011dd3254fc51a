import { type Command, Option } from 'commander';
import type { Finish } from '../finish.js';
import { each, parseDuration, parseName, parsePid } from '../values.js';
import { type Extent, parseExtent } from './extent.js';
import { tail } from './tail.js';

interface Flags {
  lines?: boolean;
  zeroTerminated?: boolean;
  glob?: string[];
  state?: string;
  pid?: number[];
  sleepInterval?: number;
  for?: number;
}

/** GNU tail takes seconds, with no unit. */
const parseSleep = (text: string): number =>
  parseDuration(/^\s*(\d+\.?\d*|\.\d+)\s*$/.test(text) ? `${text}s` : text);

export function addTail(program: Command, finish: Finish): void {
  // As in GNU tail, the last of -n and -c counts, and the last of -q and -v.
  let extent = parseExtent('lines', '10');
  let headers: boolean | undefined;
  const setExtent = (unit: Extent['unit']) => (text: string) => (extent = parseExtent(unit, text));
  program
    .command('tail')
    .description('print the ends of files and follow them by name, as GNU tail -F does')
    .argument('[file...]', 'the files to follow; - or none for standard input', each(parseName))
    .option(
      '-n <[+]n>',
      'the last n lines (10), or from line n; also --lines n, -n',
      setExtent('lines'),
    )
    .option('-c, --bytes <[+]n>', 'the last n bytes, or from byte n', setExtent('bytes'))
    .option('--lines', 'with no count: print whole lines only')
    .option('--glob <pattern>', 'follow what matches, now or later (repeatable)', each(parseName))
    .option('--state <file>', 'resume from this file, and keep the position in it', parseName)
    .option('-q, --quiet', 'never print file names; also --silent', () => (headers = false))
    .addOption(new Option('--silent').argParser(() => (headers = false)).hideHelp())
    .option('-v, --verbose', 'always print file names', () => (headers = true))
    .option('-z, --zero-terminated', 'a line ends with NUL, not newline')
    .option('-F', 'follow by name and retry, which is always done')
    .option('-f, --follow', 'the same as -F, and so are --follow=name and --retry')
    .addOption(new Option('--retry').hideHelp())
    .addOption(new Option('--max-unchanged-stats <n>').hideHelp())
    .option('--pid <pid>', 'stop once this process has ended (repeatable)', each(parsePid))
    .option('-s, --sleep-interval <seconds>', 'how often to check what gives no sign', parseSleep)
    .option('--for <time>', 'stop after this long; 0s prints what is there', parseDuration)
    .action((files: string[], flags: Flags) => {
      const { glob: globs = [], pid: pids = [], state, sleepInterval } = flags;
      finish(
        tail(files.length + globs.length > 0 ? files : ['-'], {
          extent,
          delimiter: flags.zeroTerminated ? 0 : 0x0a,
          wholeLines: flags.lines ?? false,
          headers: headers ?? (files.length > 1 || globs.length > 0),
          globs,
          pids,
          state,
          interval: sleepInterval === undefined ? undefined : Math.max(10, sleepInterval),
          for: flags.for,
        }),
      );
    });
}
