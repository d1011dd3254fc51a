// A mailbox is a named port beside the queue, with a directory for what does not fit into it.
import {
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { PortError } from '@ports/core';
import type { SharedPort } from '@ports/shared';
import { openPort, removePort } from '@ports/shared/process';
import { codeOf } from '../contract/failure.js';
import { atExit } from './at-exit.js';
import { discard, type Line, type Mailbox, MAILBOX_SIZE, type Post } from './post.js';

const portName = (address: string): string => `jobs-reply.${address}`;
/** A mailbox's port, or its directory. */
const MAILBOX_FILE = /^(?:ports\.|\.ports-)jobs-reply\.(-?\d+\.[\da-f]{16})$/;

/** For tidying up, which whoever comes next does again. */
export function attempt<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

export function removeTree(path: string): void {
  attempt(() => rmSync(path, { recursive: true, force: true, maxRetries: 2, retryDelay: 1 }));
}

export function fileError(syscall: string, path: string, cause: unknown): PortError {
  const message = `cannot write to ${path}; check its free space and permissions`;
  return new PortError(String(codeOf(cause) ?? 'EIO'), syscall, message, { cause });
}

export class ProcessPost implements Post {
  constructor(private readonly directory: string) {}

  openMailbox(address: string, receive: (code: number, bytes: Uint8Array) => void): Mailbox {
    this.sweep();
    const { directory } = this;
    // The port comes first: while it is open, no sweep touches the directory.
    const port = openPort(portName(address), { ...MAILBOX_SIZE, create: true, directory });
    const overflow = this.overflowOf(address);
    try {
      mkdirSync(overflow, 0o700);
    } catch (cause) {
      discard(port);
      throw fileError('job_request', overflow, cause);
    }
    const close = (): void => {
      forget();
      removeTree(overflow);
      discard(port);
    };
    const forget = atExit(close);
    const collect = (): void => {
      for (const name of readdirSync(overflow)) {
        if (name.endsWith('.part')) continue;
        receive(Number(name), readFileSync(join(overflow, name)));
        rmSync(join(overflow, name));
      }
    };
    return { port, collect: () => attempt(collect), close };
  }

  openLine(address: string): Line {
    const { directory } = this;
    const overflow = this.overflowOf(address);
    // Without the port, as when descriptors run out, the requester still looks in its directory.
    const port: SharedPort | undefined = attempt(() => openPort(portName(address), { directory }));
    return {
      port,
      spill(code, bytes) {
        const path = join(overflow, `${code}`);
        try {
          // Once the requester is gone, anybody may have made a directory of that name.
          if (lstatSync(overflow).uid !== process.geteuid!()) return;
          writeFileSync(`${path}.part`, bytes, { mode: 0o600 });
          renameSync(`${path}.part`, path);
        } catch (cause) {
          removeTree(`${path}.part`);
          if (codeOf(cause) !== 'ENOENT') throw fileError('job_serve', overflow, cause);
        }
      },
      close: () => discard(port),
    };
  }

  sweep(): void {
    const { directory } = this;
    const names = attempt(() => readdirSync(directory)) ?? [];
    for (const address of new Set(names.map((name) => MAILBOX_FILE.exec(name)?.[1]))) {
      if (address === undefined) continue;
      attempt(() => {
        // This throws while anybody has the port open, as its requester does for life.
        removePort(portName(address), { directory, force: true });
        removeTree(this.overflowOf(address));
      });
    }
  }

  private overflowOf(address: string): string {
    return join(this.directory, `.ports-${portName(address)}`);
  }
}
