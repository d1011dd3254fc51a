import { resized } from './bytes.js';
import { type Conversion, convert, type Streaming } from './convert.js';
import type { Plan } from './plan.js';
import { Size, stage, stagedBytes } from './workspace.js';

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
  if (input.length <= Size.ShortInput) {
    const { read, written, invalid, error } = convert(plan, flag, input, stage, streaming);
    return {
      output: new Uint8Array(stagedBytes(written)),
      read,
      invalid,
      error: error as Converted['error'],
    };
  }
  let output: Uint8Array = new Uint8Array(input.length);
  let step = convert(plan, flag, input, output, streaming);
  let { read, written, invalid } = step;
  while (step.error === 'E2BIG') {
    output = resized(output, written, output.length * 2);
    step = convert(plan, flag, input.subarray(read), output.subarray(written), streaming);
    read += step.read;
    written += step.written;
    invalid += step.invalid;
  }
  if (written < output.length) output = resized(output, written, written);
  return { output, read, invalid, error: step.error };
}
