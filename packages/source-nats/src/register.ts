import { ksources } from '@ports/core';
import { natsSource } from './source.js';

ksources.register(natsSource);
