import { ksources } from '@ports/core';
import { alertSource } from './source.js';

ksources.register(alertSource);
