import { escapeJson, escapeText } from '../escape.js';
import { write } from '../output.js';
import { withNamedPort } from './open.js';

/** `ports stat`. */
export function stat(name: string, json = false): Promise<number> {
  return withNamedPort(name, async (port) => {
    const { pending, reserved, maxEvents, maxBytes, attachments, alert, createdAt } = port.stats();
    const fields = {
      name,
      pending,
      reserved,
      maxEvents,
      maxBytes,
      // This command's own is of no interest.
      attachments: attachments - 1,
      alert,
      createdAt: new Date(createdAt).toISOString(),
    };
    const lines = json
      ? [escapeJson(JSON.stringify(fields))]
      : Object.entries(fields).map(([key, value]) => key.padEnd(13) + escapeText(String(value)));
    await write(`${lines.join('\n')}\n`);
    return 0;
  });
}
