#!/usr/bin/env node
import { main } from './program.js';

// All output has been flushed by then, and a plug-in's stray handle must not hold the process.
void main(process.argv.slice(2)).then((code) => process.exit(code));
