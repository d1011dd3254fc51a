import { isUtf8 } from 'node:buffer';
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import {
  textprep,
  type TextprepOptions,
  U8_STRCMP_CI_UPPER,
  U8_STRCMP_NFD,
  U8_UNICODE_LATEST,
  U8_VALIDATE_ENTIRE,
  u8Strcmp,
  u8Validate,
} from '@ports/u8textprep';
import { medians, type Row, speedup } from '../harness.js';
import { fileNames, SCRIPTS, text } from '../textprep/corpora.js';
import { race } from '../textprep/race.js';

type Form = 'NFC' | 'NFD';

/** A long text or many names, in NFC. */
interface Corpus {
  name: string;
  texts: string[];
}

const NAMES = 'file names';

const spelled = ({ texts }: Corpus, form: Form): Buffer[] =>
  texts.map((each) => Buffer.from(each.normalize(form)));

const sizeOf = (inputs: Buffer[]): number => inputs.reduce((sum, { length }) => sum + length, 0);

/** `textprep` allocates its result, as Node's route does. */
async function onBytes(
  operation: string,
  corpus: Corpus,
  from: Form,
  options: TextprepOptions & { form: Form },
  atLeast?: number,
): Promise<Row> {
  const { form } = options;
  const inputs = spelled(corpus, from);
  for (const input of inputs) {
    // Node's case mapping is the full one (ß becomes SS), so it gets the last word only on the form.
    const expected = textprep(input.toString(), { case: options.case }).normalize(form);
    if (!Buffer.from(expected).equals(textprep(input, options))) {
      throw new Error(`${operation}: the routes give different bytes`);
    }
  }
  const rates = await race(
    inputs,
    sizeOf(inputs),
    (input) => textprep(input, options).length,
    options.case
      ? (input) => Buffer.from(input.toString().toUpperCase().normalize(form)).length
      : (input) => Buffer.from(input.toString().normalize(form)).length,
  );
  const peer = 'toString, normalize, Buffer.from';
  return speedup({ work: `${operation}: ${corpus.name}`, peer, atLeast, per: 'B' }, ...rates);
}

/** Reading a character makes the engine join a result that was built from parts. */
async function onStrings(operation: string, corpus: Corpus, from: Form, form: Form): Promise<Row> {
  const bytes = spelled(corpus, from);
  const inputs = bytes.map(String);
  const options = { form };
  if (inputs.some((input) => textprep(input, options) !== input.normalize(form))) {
    throw new Error(`${operation}: the routes give different strings`);
  }
  const rates = await race(
    inputs,
    sizeOf(bytes),
    (input) => textprep(input, options).charCodeAt(0),
    (input) => input.normalize(form).charCodeAt(0),
  );
  const work = `${operation}: ${corpus.name}`;
  return speedup({ work, peer: 'normalize', atLeast: from === form ? 1 : 0.7, per: 'B' }, ...rates);
}

async function validation(corpus: Corpus): Promise<Row> {
  const inputs = spelled(corpus, 'NFC');
  const rates = await race(
    inputs,
    sizeOf(inputs),
    (input) => u8Validate(input, U8_VALIDATE_ENTIRE).length,
    (input) => Number(isUtf8(input)),
  );
  const atLeast = corpus.name === NAMES ? undefined : 0.5;
  return speedup(
    { work: `u8Validate: ${corpus.name}`, peer: 'isUtf8', atLeast, per: 'B' },
    ...rates,
  );
}

/** Bad bytes are always reported, so validating both strings is the least that a comparison costs. */
async function earlyDifference(corpus: Corpus): Promise<Row> {
  const [a, b] = ['a', 'b'].map((first) => Buffer.from(first + corpus.texts[0]));
  const flag = U8_STRCMP_CI_UPPER | U8_STRCMP_NFD;
  const rates = await race(
    [a],
    a.length + b.length,
    () => u8Strcmp(a, b, 0, flag, U8_UNICODE_LATEST).order,
    () => u8Validate(a, U8_VALIDATE_ENTIRE).length + u8Validate(b, U8_VALIDATE_ENTIRE).length,
  );
  const work = `u8Strcmp, first bytes differ: ${corpus.name}`;
  return speedup({ work, peer: 'u8Validate of both', atLeast: 0.8, per: 'B' }, ...rates);
}

async function firstCall(): Promise<Row> {
  const script = fileURLToPath(new URL('../textprep/first-call.js', import.meta.url));
  const [value] = await medians([
    () => Number(execFileSync(process.execPath, [script], { encoding: 'utf8' })),
  ]);
  return {
    work: 'Import u8textprep and make the first call',
    peer: 'none',
    value,
    unit: 'ms',
    target: { atMost: 20 },
    detail: 'upper case and NFKC, in a fresh process',
  };
}

export async function* run(): AsyncIterable<Row> {
  const corpora: Corpus[] = [
    ...SCRIPTS.map((name) => ({ name, texts: [text(name).toString()] })),
    { name: NAMES, texts: fileNames().map(String) },
  ];
  for (const corpus of corpora) {
    const { name } = corpus;
    const atLeast = name === 'ASCII' ? 5 : name === NAMES ? 4 : 1.5;
    yield onBytes('Bytes, already NFC', corpus, 'NFC', { form: 'NFC' }, atLeast);
    yield onBytes('Bytes, NFC to NFD', corpus, 'NFC', { form: 'NFD' }, atLeast);
    yield onBytes(
      'Bytes, upper case and NFD',
      corpus,
      'NFC',
      { case: 'upper', form: 'NFD' },
      atLeast,
    );
    yield onStrings('String, already NFC', corpus, 'NFC', 'NFC');
    // ASCII has only one spelling.
    if (name !== 'ASCII') {
      yield onBytes(
        'Bytes, NFD to NFC',
        corpus,
        'NFD',
        { form: 'NFC' },
        name === 'Korean' ? 1.5 : undefined,
      );
      yield onStrings('String, already NFD', corpus, 'NFD', 'NFD');
      yield onStrings('String, NFC to NFD', corpus, 'NFC', 'NFD');
      yield onStrings('String, NFD to NFC', corpus, 'NFD', 'NFC');
    }
    yield validation(corpus);
    if (name !== NAMES) yield earlyDifference(corpus);
  }
  yield firstCall();
}
