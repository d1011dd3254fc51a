// The program of a pool's threads and processes.
import { work } from './pool/work.js';

void work();
