import { describeInEachThread } from '../../../tools/testing/each-thread.js';
import { BACKENDS } from './backends.js';

await describeInEachThread(new URL('suite/index.js', import.meta.url), BACKENDS);
