import { concat } from '../base/bytes.js';
import { type Conversion, convert, type Streaming } from './convert.js';
import type { Plan } from './plan.js';
import { SHORT_INPUT, stage, stagedBytes } from './workspace.js';

/** A conversion into an array made to measure, which therefore never ends in E2BIG. */
export interface Converted {
  output: Uint8Array;
  read: number;
  invalid: number;
  error: Exclude<Conversion['error'], 'E2BIG'>;
}

export function convertAll(
  plan: Plan,
  flag: number,
  input: Uint8Array,
  streaming?: Streaming,
): Converted {
  if (input.length <= SHORT_INPUT) {
    const { read, written, invalid, error } = convert(plan, flag, input, stage, streaming);
    return {
      output: new Uint8Array(stagedBytes(written)),
      read,
      invalid,
      error: error as Converted['error'],
    };
  }

  const parts: Uint8Array[] = [];
  let read = 0;
  let invalid = 0;
  for (let room = input.length; ; room *= 2) {
    const part = new Uint8Array(room);
    const step = convert(plan, flag, input.subarray(read), part, streaming);
    parts.push(part.subarray(0, step.written));
    read += step.read;
    invalid += step.invalid;
    if (step.error === 'E2BIG') continue;
    const output = parts.length === 1 && step.written === room ? part : concat(parts);
    return { output, read, invalid, error: step.error };
  }
}
