// Stored data: docs/cli-tail.md describes the format, and every later release has to read it.
import fs from 'node:fs';
import { createPort } from '@ports/core';
import { type Checkpoint, followLog } from '@ports/source-file/log';
import { toPath } from '../arguments.js';
import { codeOf, messageOf, reasonOf } from '../errors.js';
import { tryFstat } from '../output.js';

const VERSION = 1;

interface Stored {
  version: number;
  checkpoints: Record<string, Checkpoint>;
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** An editor or PowerShell may have saved it with a byte-order mark. */
function decode(bytes: Buffer): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  return new TextDecoder(encoding).decode(bytes);
}

function parse(text: string): Stored['checkpoints'] {
  let stored: unknown;
  try {
    stored = JSON.parse(text);
  } catch {
    throw new Error(text === '' ? 'it is empty' : 'it is not JSON');
  }
  const { version, checkpoints } = isRecord(stored) ? stored : ({} as Partial<Stored>);
  if (Number.isInteger(version) && Number(version) > VERSION) {
    throw new Error(`it has version ${Number(version)}, from a newer release`);
  }
  if (
    version !== VERSION ||
    !isRecord(checkpoints) ||
    !Object.values(checkpoints).every(isRecord)
  ) {
    throw new Error('it is damaged, or is no state file');
  }
  return checkpoints as Stored['checkpoints'];
}

/** Some are used only later, when the file would have been written over already. */
function checkAll(checkpoints: Iterable<Checkpoint>): void {
  const port = createPort({ maxEvents: 1 });
  for (const from of checkpoints) followLog(port, [], { from }).close();
  void port.close();
}

/** Where `--state` keeps a checkpoint for each follower. */
export class StateFile {
  /** `undefined` if there was no file. */
  readonly loaded: ReadonlyMap<string, Checkpoint> | undefined;

  /** @throws If the file is there and cannot be used. It is left as it is. */
  constructor(private readonly name: string) {
    try {
      if (!fs.statSync(toPath(name)).isFile()) throw new Error('it is no regular file');
      this.loaded = new Map(Object.entries(parse(decode(fs.readFileSync(toPath(name))))));
      checkAll(this.loaded.values());
    } catch (cause) {
      if (codeOf(cause) === 'ENOENT') return;
      const reason =
        codeOf(cause) === 'EPROTO'
          ? messageOf(cause).replace(/^(\w+: )+|;.*/g, '')
          : reasonOf(cause);
      const message = `cannot resume from '${name}': ${reason}; give another file, or remove it to start afresh`;
      throw new Error(message, { cause });
    }
  }

  is({ dev, ino }: fs.BigIntStats): boolean {
    const own = fs.statSync(toPath(this.name), { bigint: true, throwIfNoEntry: false });
    return own?.dev === dev && own.ino === ino;
  }

  /** Call it only when all that the checkpoints cover has been written. */
  save(checkpoints: Stored['checkpoints']): void {
    const stored: Stored = { version: VERSION, checkpoints };
    try {
      // After a power cut, the state must not be ahead of the output.
      if (tryFstat(1)?.isFile()) fs.fdatasyncSync(1);
      const path = this.resolve();
      const draft = Buffer.concat([path, Buffer.from('.tmp')]);
      // A new file, in case a link has been left under that name.
      fs.rmSync(draft, { force: true });
      const fd = fs.openSync(draft, 'wx');
      try {
        fs.writeFileSync(fd, `${JSON.stringify(stored)}\n`);
        fs.fdatasyncSync(fd);
      } finally {
        fs.closeSync(fd);
      }
      fs.renameSync(draft, path);
    } catch (cause) {
      throw new Error(`cannot save the state in '${this.name}': ${reasonOf(cause)}`, { cause });
    }
  }

  /** A link to it stays a link. */
  private resolve(): Buffer {
    const path = Buffer.from(toPath(this.name));
    return fs.existsSync(path) ? fs.realpathSync.native(path, 'buffer') : path;
  }
}
