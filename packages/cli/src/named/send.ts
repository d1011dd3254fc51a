import { isUtf8 } from 'node:buffer';
import type { SharedPort } from '@ports/shared';
import { sendWait, trySend } from '@ports/source-user';
import { messageOf } from '../errors.js';
import { readLines } from './lines.js';
import { withNamedPort } from './open.js';

async function sendLines(port: SharedPort, events: number): Promise<void> {
  let number = 0;
  for await (const lines of readLines(process.stdin, port.stats().maxBytes)) {
    for (const line of lines) {
      number++;
      // Decoding would damage a line in another encoding, so that one travels as bytes.
      const user = isUtf8(line) ? line.toString() : line;
      try {
        if (!trySend(port, events, user)) await sendWait(port, events, user);
      } catch (cause) {
        throw new Error(`stopped at line ${number}: ${messageOf(cause)}`, { cause });
      }
    }
  }
}

/** `ports send`. */
export function send(name: string, text: string | undefined, events: number): Promise<number> {
  return withNamedPort(name, async (port) => {
    await (text === undefined ? sendLines(port, events) : sendWait(port, events, text));
    return 0;
  });
}
