import { ksources } from '@ports/core';
import { userSource } from './source.js';

ksources.register(userSource);
