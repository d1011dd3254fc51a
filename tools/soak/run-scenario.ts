// Runs one scenario, in a process of its own so that its counts of memory and handles are its own.
import { scenarios } from './scenarios.js';

const [name, scale, seed] = process.argv.slice(2);
console.log(await scenarios[name]({ scale: Number(scale), seed: Number(seed) }));
