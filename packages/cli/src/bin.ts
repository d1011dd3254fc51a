#!/usr/bin/env node
import { readArguments } from './arguments.js';
import { main } from './program.js';

// All output has been flushed by then, and a plug-in's stray handle must not hold the process.
void main(readArguments()).then((code) => process.exit(code));
