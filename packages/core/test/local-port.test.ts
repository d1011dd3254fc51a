import { createPort } from '@ports/core';
import { describePortBehaviour } from './behaviour/index.js';

describePortBehaviour('a local port', createPort);
