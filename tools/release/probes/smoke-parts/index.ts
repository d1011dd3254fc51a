// Real events through each entry point. These are also bundled as CommonJS, and run under Jest.
import assert from 'node:assert/strict';
import { createPort } from '@ports/core';
import { files } from './files.js';
import { jobs } from './jobs.js';
import { sharing } from './sharing.js';
import { sources } from './sources.js';
import { standalone } from './standalone.js';

const parts = { ...sources, ...files, ...sharing, ...jobs, ...standalone };

export async function runPart(part: string, args: string[] = []): Promise<void> {
  assert.ok(part in parts, `there is no smoke test of ${part}; write one`);
  const port = createPort();
  await parts[part](port, args);
  await port.close();
}
