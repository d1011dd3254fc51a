import { escapeJson, escapeText } from '../escape.js';
import { write } from '../output.js';
import { withLibrary, withNamedPort } from './open.js';
import type { PlaceOptions } from './options.js';

export interface StatOptions extends PlaceOptions {
  json?: boolean;
}

/** `ports stat`. */
export function stat(name: string, { directory, json }: StatOptions): Promise<number> {
  return withNamedPort(name, { directory }, async (port) => {
    const stats = port.stats();
    const listed = await withLibrary(({ listPorts }) => listPorts({ directory }));
    const info = listed.find((other) => other.name === name);
    const fields = {
      name,
      pending: stats.pending,
      unacknowledged: stats.unacknowledged,
      reserved: stats.reserved,
      bytes: stats.bytes,
      maxEvents: stats.maxEvents,
      maxBytes: stats.maxBytes,
      // This command's own is of no interest.
      attachments: stats.attachments - 1,
      keep: info?.keep,
      acknowledge: info?.acknowledge,
      alert: stats.alert,
      ended: stats.ended,
      createdAt: new Date(stats.createdAt).toISOString(),
    };
    const lines = json
      ? [escapeJson(JSON.stringify(fields))]
      : Object.entries(fields).map(([key, value]) => key.padEnd(16) + escapeText(String(value)));
    await write(`${lines.join('\n')}\n`);
    return 0;
  });
}
