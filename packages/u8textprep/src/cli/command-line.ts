import { parseArgs } from 'node:util';
import {
  type Choices,
  FORMS,
  listChoices,
  lookUp,
  settingsOf,
  type TextprepOptions,
  VERSION_NAMES,
} from '../calls/options.js';
import {
  FILE_SYSTEMS,
  fileSystemNamed,
  type Model,
  modelFor,
  normalizingModel,
} from '../names/models.js';
import type { Search } from './collisions.js';
import { compileGlob } from './glob.js';

export const USAGE = `Usage: u8textprep [OPTION...] [FILE...]
       u8textprep collisions [OPTION...] DIR|-

Maps the case of UTF-8 text and normalizes it, from the files or standard input
(-) to standard output. With no form or case, the text is only validated.

collisions lists the paths that would become one path, under DIR or in a list on
standard input (-), as from git ls-files, find -print0 or tar -t. It assumes
--form nfd and --upper unless told otherwise.

  --form FORM        nfc, nfd, nfkc, nfkd or none
  --upper, --lower   map to this case, before normalizing
  --fold             fold case fully, for caseless matching
  --keep-case        do not map case
  --unicode VERSION  3.2.0, 5.0.0, 17.0.0 or latest (the default); ZFS uses 5.0.0
  --keep-invalid     accept bytes that are not UTF-8, and leave them unchanged
  --check            write no text; say where each file would first change
  -h, --help         show this help
  --version          show the package's version

For collisions only:
  --for SYSTEM       compare names by a model of macos, windows or zfs
  --exclude GLOB     skip what matches, as .gitignore would; may be repeated
  --json             write the collisions as a JSON array

Exit status: 0 if all is well; 1 for invalid text, a change found by --check, or a
collision; otherwise 2 for a wrong command line or a failure to read or write.
`;

export class UsageError extends Error {}

export type Command =
  | { name: 'help' | 'version' }
  | { name: 'filter'; options: TextprepOptions; files: string[]; check: boolean }
  | ({ name: 'collisions' } & Search);

const OPTIONS = {
  form: { type: 'string' },
  upper: { type: 'boolean' },
  lower: { type: 'boolean' },
  fold: { type: 'boolean' },
  'keep-case': { type: 'boolean' },
  unicode: { type: 'string' },
  'keep-invalid': { type: 'boolean' },
  check: { type: 'boolean' },
  for: { type: 'string' },
  exclude: { type: 'string', multiple: true },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean' },
} as const;

const CONFIG = { options: OPTIONS, allowPositionals: true, tokens: true } as const;
const FORMS_OR_NONE: Choices = new Map([...FORMS, ['none', 0]]);

const CASE_OPTIONS = ['upper', 'lower', 'fold', 'keep-case'] as const;

type Parsed = ReturnType<typeof parseArgs<typeof CONFIG>>;
type Values = Parsed['values'];

function parse(args: string[]): Parsed {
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

const given = <Name extends keyof Values>(values: Values, names: readonly Name[]): Name[] =>
  names.filter((name) => values[name] !== undefined);

function optionsOf(
  values: Values,
  defaultCase: 'upper' | 'keep-case',
  defaultForm: string,
): TextprepOptions {
  const cases = given(values, CASE_OPTIONS);
  if (cases.length > 1) throw new UsageError(`--${cases.join(' and --')} exclude each other`);
  const letterCase = cases[0] ?? defaultCase;
  const form = values.form ?? defaultForm;
  const normalizes = choose('form', FORMS_OR_NONE, form) !== 0;
  return {
    case: letterCase === 'keep-case' ? undefined : letterCase,
    form: normalizes ? (form.toUpperCase() as TextprepOptions['form']) : undefined,
    unicode: choose('unicode', VERSION_NAMES, values.unicode ?? 'latest'),
    invalid: values['keep-invalid'] ? 'keep' : 'throw',
  };
}

function modelOf(values: Values): Model {
  if (values.for === undefined) {
    const { case: letterCase, form, unicode } = optionsOf(values, 'upper', 'NFD');
    return normalizingModel(
      (maps, normalizes) =>
        settingsOf({
          case: maps ? letterCase : undefined,
          form: normalizes ? form : undefined,
          unicode,
        }).plan,
    );
  }
  const [rival] = given(values, [...CASE_OPTIONS, 'form', 'unicode']);
  if (rival) throw new UsageError(`--for and --${rival} exclude each other`);
  const system = fileSystemNamed(values.for);
  if (system) return modelFor(system);
  throw new UsageError(`--for must be one of ${FILE_SYSTEMS.join(', ')}; got '${values.for}'`);
}

function exclusionOf(glob: string): Search['exclusions'][number] {
  try {
    return compileGlob(glob);
  } catch {
    throw new UsageError(`--exclude '${glob}' has an unclosed brace or a backward range`);
  }
}

export function parseCommandLine(args: string[]): Command {
  const { values, positionals, tokens } = parse(args);
  if (values.help) return { name: 'help' };
  if (values.version) return { name: 'version' };

  // After `--`, "collisions" is a file's name.
  const first = tokens.find((token) => token.kind !== 'option');
  if (first?.kind !== 'positional' || first.value !== 'collisions') {
    const [misplaced] = given(values, ['for', 'exclude', 'json']);
    if (misplaced) throw new UsageError(`--${misplaced} is only for collisions`);
    return {
      name: 'filter',
      options: optionsOf(values, 'keep-case', 'none'),
      files: positionals.length > 0 ? positionals : ['-'],
      check: values.check ?? false,
    };
  }
  if (values.check) throw new UsageError('collisions only ever checks; leave out --check');
  if (positionals.length !== 2) {
    throw new UsageError('collisions takes one directory, or - for a list of paths');
  }
  return {
    name: 'collisions',
    source: positionals[1],
    model: modelOf(values),
    exclusions: (values.exclude ?? []).map(exclusionOf),
    keepInvalid: values['keep-invalid'] ?? false,
    json: values.json ?? false,
  };
}
