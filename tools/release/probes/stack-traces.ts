// Prints the stacks of errors from the core, from a source, and from bundled system calls.
import { createPort } from '@ports/core';
import { openPort } from '@ports/shared/process';
import { createTimer } from '@ports/source-timer';

const port = createPort();
for (const fail of [
  () => createPort({ maxEvents: -1 }),
  () => createTimer(port, { after: -1 }),
  () => openPort('needs-koffi'),
]) {
  try {
    fail();
  } catch (error) {
    console.log((error as Error).stack);
  }
}
await port.close();
