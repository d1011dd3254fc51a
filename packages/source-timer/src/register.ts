import { ksources } from '@ports/core';
import { timerSource } from './source.js';

ksources.register(timerSource);
