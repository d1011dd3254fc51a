import { stat, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createPort } from '@ports/core';
import { FILE_MODIFIED, followFile } from '@ports/source-file';
import { expect, it } from 'vitest';
import { tempDir } from '../../../tools/testing/helpers.js';
import { afterPoll } from '../src/watch/turn.js';

it('waits for a change made just before an I/O callback ends the watch', async () => {
  const path = join(tempDir(), 'file');
  writeFileSync(path, '');
  const port = createPort();
  followFile(port, path, FILE_MODIFIED);
  await new Promise((resolve) => stat(path, resolve));
  port.tryGetn();
  writeFileSync(path, 'last');
  await afterPoll();
  expect(port.pending).toBe(1);
  await port.close();
});
