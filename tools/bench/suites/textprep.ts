import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import {
  textprep,
  type TextprepOptions,
  U8_TEXTPREP_NFC,
  U8_TEXTPREP_NFD,
  U8_TEXTPREP_TOUPPER,
  U8_UNICODE_LATEST,
  u8TextprepStr,
} from '@ports/u8textprep';
import { medians, rate, type Row, short, speedup, type Trial } from '../harness.js';
import { fileNames, SCRIPTS, text } from '../textprep/corpora.js';

/** One job, as each of the three routes spells it. */
interface Job {
  name: string;
  options: TextprepOptions;
  flag: number;
  node: (input: Buffer) => Buffer;
}

const NFD: Job = {
  name: 'NFD',
  options: { form: 'NFD' },
  flag: U8_TEXTPREP_NFD,
  node: (input) => Buffer.from(input.toString().normalize('NFD')),
};
const NFC: Job = {
  name: 'NFC',
  options: { form: 'NFC' },
  flag: U8_TEXTPREP_NFC,
  node: (input) => Buffer.from(input.toString().normalize('NFC')),
};
const UPPER_NFD: Job = {
  name: 'Upper case and NFD',
  options: { case: 'upper', form: 'NFD' },
  flag: U8_TEXTPREP_TOUPPER | U8_TEXTPREP_NFD,
  node: (input) => Buffer.from(input.toString().toUpperCase().normalize('NFD')),
};

const PASSES = 3;
const WARM_UP_MS = 100;
const reused = new Uint8Array(4 << 20);

function checkRoutesAgree({ name, options, flag, node }: Job, input: Buffer): void {
  const ours = textprep(input, options);
  const { written } = u8TextprepStr(input, reused, flag, U8_UNICODE_LATEST);
  // Node's case mapping is the full one (ß becomes SS), so it gets the last word only on the form.
  const expected = options.case
    ? NFD.node(Buffer.from(textprep(input, { case: options.case })))
    : node(input);
  if (!expected.equals(ours) || !expected.equals(reused.subarray(0, written))) {
    throw new Error(`${name}: the routes give different bytes`);
  }
}

/** `textprep` allocates its result as Node's route does, so the ratio is taken for it. */
async function compare(job: Job, corpus: string, inputs: Buffer[], atLeast?: number): Promise<Row> {
  for (const input of inputs) checkRoutesAgree(job, input);
  const bytes = inputs.reduce((sum, input) => sum + input.length, 0);
  const trial =
    (route: (input: Buffer) => unknown): Trial =>
    () =>
      rate(bytes * PASSES, () => {
        for (let pass = 0; pass < PASSES; pass++) for (const input of inputs) route(input);
      });
  const trials = [
    trial((input) => textprep(input, job.options)),
    trial(job.node),
    trial((input) => u8TextprepStr(input, reused, job.flag, U8_UNICODE_LATEST)),
  ];
  // A round of ASCII is over before the optimizing compiler is, so each route also warms up by time.
  for (const warmUp of trials) {
    for (const end = performance.now() + WARM_UP_MS; performance.now() < end;) await warmUp();
  }
  const [ours, theirs, reusing] = await medians(trials);
  const row = speedup(
    { work: `${job.name}, ${corpus}`, peer: 'toString, normalize, Buffer.from', atLeast, per: 'B' },
    ours,
    theirs,
  );
  const lowLevel = `${short(reusing)} B/s, ${short(reusing / theirs)}x`;
  return { ...row, detail: `${row.detail}; u8TextprepStr into a reused array ${lowLevel}` };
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
  const jobs = [NFD, NFC, UPPER_NFD];
  for (const script of SCRIPTS) {
    const inputs = [text(script)];
    const atLeast = script === 'ASCII' ? 5 : 1.5;
    for (const job of jobs) yield compare(job, `1 MiB of ${script}`, inputs, atLeast);
  }
  const names = fileNames();
  for (const job of jobs) yield compare(job, '40,000 file names', names, 1.5);
  for (const script of ['Latin', 'Korean'] as const) {
    yield compare(NFC, `decomposed ${script}`, [NFD.node(text(script))]);
  }
  yield firstCall();
}
