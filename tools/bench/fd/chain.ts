import { readSync, writeSync } from 'node:fs';
import { closeFd, socketPair } from '@ports/source-fd';
import { rate } from '../harness.js';

const TOKENS = 100;
const HOPS = 40_000;

/** Socket pairs in a ring. A token read from one pair is written to the next, up to a total. */
export class Chain {
  /** The end of each pair that is waited for. */
  readonly inputs: number[] = [];
  /** Resolves when every token that was written has been read. */
  readonly finished: Promise<void>;
  readonly #outputs: number[] = [];
  readonly #byte = Buffer.alloc(1);
  #finish!: () => void;
  #written = 0;
  #read = 0;

  constructor(pairs: number) {
    this.finished = new Promise((resolve) => (this.#finish = resolve));
    try {
      while (this.inputs.length < pairs) {
        const [input, output] = socketPair();
        this.inputs.push(input);
        this.#outputs.push(output);
      }
    } catch (error) {
      [...this.inputs, ...this.#outputs].forEach(closeFd);
      throw error;
    }
  }

  /** Reads one token from a pair and passes it on. */
  relay(index: number): void {
    readSync(this.inputs[index], this.#byte, 0, 1, null);
    this.passOn(index);
  }

  /** For a token that the caller has read. */
  passOn(index: number): void {
    if (this.#written < HOPS) this.#write((index + 1) % this.#outputs.length);
    if (++this.#read === HOPS) this.#finish();
  }

  start(): void {
    for (let token = 0; token < TOKENS; token++) {
      this.#write(Math.floor((token * this.#outputs.length) / TOKENS));
    }
  }

  closeOutputs(): void {
    this.#outputs.forEach(closeFd);
  }

  #write(index: number): void {
    this.#written += writeSync(this.#outputs[index], this.#byte, 0, 1);
  }
}

/** Starts waiting for a chain's inputs, and returns the function that stops and closes them. */
export type Contender = (chain: Chain) => () => unknown;

/** Tokens per second. Setting up and closing are not timed. */
export async function tokenRate(pairs: number, contender: Contender): Promise<number> {
  const chain = new Chain(pairs);
  const stop = contender(chain);
  const figure = await rate(HOPS, () => {
    chain.start();
    return chain.finished;
  });
  await stop();
  chain.closeOutputs();
  return figure;
}
