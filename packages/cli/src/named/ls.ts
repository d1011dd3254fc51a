import type { PortInfo } from '@ports/shared/process';
import { notice } from '../errors.js';
import { escapeJson } from '../escape.js';
import { write } from '../output.js';
import { withLibrary } from './open.js';
import type { PlaceOptions } from './options.js';

export interface LsOptions extends PlaceOptions {
  json?: boolean;
}

const COUNTS = ['pending', 'unacknowledged', 'bytes', 'attachments'] as const;
const FLAGS = ['keep', 'acknowledge', 'ended'] as const;

function toJson(port: PortInfo): string {
  return escapeJson(JSON.stringify({ ...port, createdAt: new Date(port.createdAt) }));
}

function toRow(port: PortInfo): string[] {
  const flags = port.problem ? 'unreadable' : FLAGS.filter((flag) => port[flag]).join() || '-';
  const isKnown = (count: string): boolean => !port.problem || count === 'attachments';
  return [port.name, ...COUNTS.map((count) => (isKnown(count) ? `${port[count]}` : '?')), flags];
}

function toTable(ports: PortInfo[]): string[] {
  const heading = ['name', ...COUNTS, 'flags'].map((title) => title.toUpperCase());
  const rows = [heading, ...ports.map(toRow)];
  const widths = heading.map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows.map(([name, ...rest]) => {
    const counts = COUNTS.map((_, index) => rest[index].padStart(widths[index + 1]));
    return [name.padEnd(widths[0]), ...counts, rest.at(-1)].join('  ');
  });
}

/** `ports ls`. */
export async function ls({ directory, json }: LsOptions): Promise<number> {
  const ports = await withLibrary(({ listPorts }) => listPorts({ directory }));
  if (ports.length === 0) return 0;
  await write(`${(json ? ports.map(toJson) : toTable(ports)).join('\n')}\n`);
  for (const { problem } of ports) if (problem && !json) notice(problem);
  return 0;
}
