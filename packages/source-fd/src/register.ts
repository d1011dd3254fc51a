import { ksources } from '@ports/core';
import { fdSource } from './source.js';

ksources.register(fdSource);
