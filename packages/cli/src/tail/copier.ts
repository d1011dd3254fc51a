import { notice } from '../errors.js';
import { escapeText } from '../escape.js';
import { write } from '../output.js';
import type { FollowedFile } from './followed-file.js';
import type { Generation } from './generation.js';

/** Fills `buffer` from the file, and resolves with the part that was filled. */
export type Read = (fd: number, buffer: Buffer, position: number) => Promise<Buffer>;

const CHUNK = 512 * 1024;
const LANDMARK = 256;

/** Copies files to standard output. One buffer is read into while the other is being written. */
export class Copier {
  /** The file whose name heads the latest output. */
  current: FollowedFile | undefined = undefined;
  private readonly buffers = [Buffer.allocUnsafe(CHUNK), Buffer.allocUnsafe(CHUNK)];
  private writing: Promise<void> = Promise.resolve();
  private hasPrintedHeader = false;

  constructor(
    private readonly read: Read,
    private readonly headers: boolean,
    private readonly isCutShort: () => boolean,
  ) {}

  /** Resolves when all has been written. */
  flush(): Promise<void> {
    return this.writing;
  }

  async announce(file: FollowedFile): Promise<void> {
    if (this.headers && this.current !== file) {
      await this.emit(`${this.hasPrintedHeader ? '\n' : ''}==> ${escapeText(file.path)} <==\n`);
      this.hasPrintedHeader = true;
    }
    this.current = file;
  }

  /** Prints what each of the name's files has gained, oldest first. */
  async catchUp(file: FollowedFile): Promise<void> {
    // Measured newest first: a writer that has moved on to one file is done with those before it,
    // so their sizes are final. Each is then printed no further than it was measured.
    const work = file.generations
      .toReversed()
      .map((generation) => ({ generation, size: Number(generation.stat().size) }))
      .reverse();
    for (const { generation, size } of work) await this.copy(file, generation, size);
  }

  private async copy(file: FollowedFile, generation: Generation, size: number): Promise<void> {
    do {
      if (this.isCutShort()) return;
      const { fd, offset, landmark } = generation;
      const overlap = Math.min(offset, landmark?.length ?? LANDMARK);
      const length = Math.min(CHUNK, overlap + Math.max(0, size - offset));
      const chunk = await this.read(fd, this.buffers[0].subarray(0, length), offset - overlap);

      if (chunk.length < overlap || landmark?.equals(chunk.subarray(0, overlap)) === false) {
        notice(`${file.path}: file truncated`);
        generation.offset = 0;
        generation.landmark = undefined;
        continue;
      }
      generation.landmark = Buffer.from(chunk.subarray(-LANDMARK));
      if (chunk.length === overlap) return;
      generation.offset += chunk.length - overlap;
      generation.activeAt = performance.now();
      await this.announce(file);
      await this.emit(chunk.subarray(overlap));
      this.buffers.reverse();
    } while (generation.offset < size);
  }

  /** Waits for the write before, not for this one. */
  private async emit(data: string | Buffer): Promise<void> {
    await this.writing;
    this.writing = write(data);
    // Its failure is thrown by the next emit or flush.
    this.writing.catch(() => {});
  }
}
