import assert from 'node:assert/strict';
import { type ChildProcess, spawn } from 'node:child_process';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';
import type { Port, SourceEvent } from '@ports/core';

export type Parts = Record<string, (port: Port, args: string[]) => Promise<unknown>>;

/** The program that runs a part in another thread or process. */
export const self = process.env.SMOKE_PROGRAM ?? process.argv[1];

/** Every part asks for its event with this as `user`. */
export const USER = 'smoke';

export async function expectEvent(port: Port, source: string): Promise<SourceEvent> {
  const event = await port.get();
  assert.deepEqual([event.source, event.user], [source, USER]);
  await port.close();
  return event;
}

export function newFile(content: string): string {
  const path = join(mkdtempSync('smoke-'), 'file');
  writeFileSync(path, content);
  return path;
}

export function startPart(...args: string[]): ChildProcess {
  const flags = 'Deno' in globalThis ? ['run', '--allow-all'] : [];
  return spawn(process.execPath, [...flags, self, ...args], { stdio: 'inherit' });
}
