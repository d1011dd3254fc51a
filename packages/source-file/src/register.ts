import { ksources } from '@ports/core';
import { fileSource } from './file/source.js';

ksources.register(fileSource);
