import { isUtf8 } from 'node:buffer';
import type { SharedPort } from '@ports/shared';
import { sendWait, trySend } from '@ports/source-user';
import { toPath } from '../arguments.js';
import { messageOf, notice, UsageError } from '../errors.js';
import { parseJsonLine } from './json-line.js';
import { readLines } from './lines.js';
import { withNamedPort } from './open.js';
import { CREATION_FLAGS, type PortOptions, refuseFlags } from './options.js';

export interface SendOptions extends PortOptions {
  events: number;
  create?: boolean;
  json?: boolean;
}

/** Signs that the input is not read the way its owner thinks, and what to say of such a line. */
const ODDITIES: [(line: string | Buffer) => boolean, string][] = [
  [(line) => typeof line !== 'string', 'is not UTF-8, so it goes as bytes; iconv would convert it'],
  [(line) => line.includes('\0'), 'holds a NUL; if this is UTF-16 without a mark, convert it'],
  [(line) => line.includes('\r'), "holds a carriage return; to end lines there: tr '\\r' '\\n'"],
];

async function sendLines(port: SharedPort, { events, json }: SendOptions): Promise<void> {
  const unmentioned = new Map(json ? [] : ODDITIES);
  const { maxBytes } = port.stats();
  // A value may take less room than its spelling, but that must not be read without end.
  const longest = json ? 2 * maxBytes + 65536 : maxBytes;
  let number = 0;
  for await (const lines of readLines(process.stdin, longest)) {
    for (const line of lines) {
      number++;
      // Decoding would damage a line in another encoding, so that one travels as bytes.
      const text = isUtf8(line) ? line.toString() : line;
      for (const [applies, oddity] of unmentioned) {
        if (!applies(text)) continue;
        notice(`line ${number} ${oddity}`);
        unmentioned.delete(applies);
      }
      try {
        if (line.length > longest) {
          throw new Error(`EMSGSIZE: it is too long for the port's --max-bytes ${maxBytes}`);
        }
        if (json && String(text).trim() === '') continue;
        const user = json ? parseJsonLine(text) : text;
        if (!trySend(port, events, user)) await sendWait(port, events, user);
      } catch (cause) {
        throw new Error(`stopped at line ${number}: ${messageOf(cause)}`, { cause });
      }
    }
  }
}

function valueOfArgument(text: string, json = false): unknown {
  try {
    return json ? parseJsonLine(toPath(text)) : toPath(text);
  } catch (cause) {
    throw new UsageError(`cannot send the text: ${messageOf(cause)}`, { cause });
  }
}

/** `ports send`. */
export async function send(
  name: string,
  text: string | undefined,
  options: SendOptions,
): Promise<number> {
  if (!options.create) refuseFlags(options, CREATION_FLAGS, '--create');
  const user = text === undefined ? undefined : valueOfArgument(text, options.json);
  return withNamedPort(name, options, async (port) => {
    await (text === undefined ? sendLines(port, options) : sendWait(port, options.events, user));
    return 0;
  });
}
