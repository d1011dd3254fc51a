import type { SharedPort } from '@ports/shared';
import { codeOf, messageOf, notice, UsageError } from '../errors.js';

/** Attaches to a named port. Only this loads the package, and with it koffi. */
export async function openNamedPort(name: string, create: boolean): Promise<SharedPort> {
  const { openPort } = await import('@ports/shared/process');
  try {
    return openPort(name, { create });
  } catch (cause) {
    if (codeOf(cause) === 'EINVAL') throw new UsageError(messageOf(cause), { cause });
    if (codeOf(cause) !== 'ENOENT' || create) throw cause;
    const remedy = `one exists while a program has it open, as with: ports watch --port ${name}`;
    throw new Error(`ENOENT: no port is named '${name}'; ${remedy}`, { cause });
  }
}

/** Runs `work` on a port that exists already, and leaves it. */
export async function withNamedPort(
  name: string,
  work: (port: SharedPort) => Promise<number>,
): Promise<number> {
  const port = await openNamedPort(name, false);
  return work(port).finally(() => leave(name, port));
}

/** The last close would free the port with its events, whereas an exit keeps them. */
async function leave(name: string, port: SharedPort): Promise<void> {
  const { attachments, pending } = port.stats();
  if (attachments > 1 || pending === 0) return port.close();
  notice(`nobody else has port '${name}' open; ${pending} event(s) wait for the next to open it`);
}
