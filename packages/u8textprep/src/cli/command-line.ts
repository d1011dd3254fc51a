import { parseArgs } from 'node:util';
import {
  type Choices,
  FORMS,
  listChoices,
  lookUp,
  type TextprepOptions,
  VERSION_NAMES,
} from '../calls/options.js';

export const USAGE = `Usage: u8textprep [OPTION...] [FILE...]
       u8textprep collisions [OPTION...] DIR

Maps the case of UTF-8 text and normalizes it, from the files or standard input
(-) to standard output. With no form or case, the text is only validated.

collisions lists the names in each directory under DIR that would become the same
name. It assumes --form nfd and --upper unless told otherwise.

  --form FORM        nfc, nfd, nfkc, nfkd or none
  --upper, --lower   map to this case, before normalizing
  --keep-case        do not map case
  --unicode VERSION  3.2.0, 5.0.0, 17.0.0 or latest (the default); ZFS uses 5.0.0
  --keep-invalid     accept bytes that are not UTF-8, and leave them unchanged
  --check            write no text; name the first line of each file that would change
  -h, --help         show this help
  --version          show the package's version

Exit status: 0 if all is well; 1 for invalid text, a change found by --check, or a
collision; otherwise 2 for a wrong command line or a failure to read or write.
`;

export class UsageError extends Error {}

export type Command =
  | { name: 'help' | 'version' }
  | { name: 'filter'; options: TextprepOptions; files: string[]; check: boolean }
  | { name: 'collisions'; options: TextprepOptions; directory: string };

const OPTIONS = {
  form: { type: 'string' },
  upper: { type: 'boolean' },
  lower: { type: 'boolean' },
  'keep-case': { type: 'boolean' },
  unicode: { type: 'string' },
  'keep-invalid': { type: 'boolean' },
  check: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean' },
} as const;

const CONFIG = { options: OPTIONS, allowPositionals: true, tokens: true } as const;
const FORMS_OR_NONE: Choices = new Map([...FORMS, ['none', 0]]);

function parse(args: string[]): ReturnType<typeof parseArgs<typeof CONFIG>> {
  try {
    return parseArgs({ ...CONFIG, args });
  } catch (error) {
    throw new UsageError((error as Error).message.replaceAll('\n', ' '));
  }
}

function choose(option: string, choices: Choices, name: string): number {
  const value = lookUp(choices, name);
  if (value !== undefined) return value;
  throw new UsageError(`--${option} must be ${listChoices(choices)}; got '${name}'`);
}

export function parseCommandLine(args: string[]): Command {
  const { values, positionals, tokens } = parse(args);
  if (values.help) return { name: 'help' };
  if (values.version) return { name: 'version' };

  // After `--`, "collisions" is a file's name.
  const first = tokens.find((token) => token.kind !== 'option');
  const collisions = first?.kind === 'positional' && first.value === 'collisions';

  const cases = (['upper', 'lower', 'keep-case'] as const).filter((name) => values[name]);
  if (cases.length > 1) throw new UsageError(`--${cases.join(' and --')} exclude each other`);
  const letterCase = cases[0] ?? (collisions ? 'upper' : 'keep-case');
  const form = values.form ?? (collisions ? 'NFD' : 'none');
  const normalizes = choose('form', FORMS_OR_NONE, form) !== 0;
  const options: TextprepOptions = {
    case: letterCase === 'keep-case' ? undefined : letterCase,
    form: normalizes ? (form.toUpperCase() as TextprepOptions['form']) : undefined,
    unicode: choose('unicode', VERSION_NAMES, values.unicode ?? 'latest'),
    invalid: values['keep-invalid'] ? 'keep' : 'throw',
  };

  if (!collisions) {
    const files = positionals.length > 0 ? positionals : ['-'];
    return { name: 'filter', options, files, check: values.check ?? false };
  }
  if (values.check) throw new UsageError('collisions only ever checks; leave out --check');
  if (positionals.length !== 2) throw new UsageError('collisions takes one directory');
  return { name: 'collisions', options, directory: positionals[1] };
}
