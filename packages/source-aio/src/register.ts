import { ksources } from '@ports/core';
import { aioSource } from './source.js';

ksources.register(aioSource);
