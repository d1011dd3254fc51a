import { ksources } from '@ports/core';
import { fileSource } from './source.js';

ksources.register(fileSource);
