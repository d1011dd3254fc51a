import { ksources } from '@ports/core';
import { exitSource } from './exits.js';
import { signalSource } from './signals.js';

ksources.register(signalSource);
ksources.register(exitSource);
