import { Readable } from 'node:stream';
import { constants, createGunzip, type Gunzip, gunzipSync } from 'node:zlib';
import type { RawPath } from '../disk/raw-path.js';
import type { Facts } from './facts.js';
import { NOTHING, OpenFile } from './open-file.js';

/** This much is inflated at once to recognise a file. It grows a thousandfold at most. */
const PREVIEW = 16 * 1024;
const STEP = 128 * 1024;
const HEADER_AND_TRAILER = 18;

/** A rotated file that has been compressed. It can be read forwards only. */
export class GzipFile extends OpenFile {
  override readonly isCompressed = true;
  /** It ended before its end. */
  isDamaged = false;
  private trailer: { size: number; length: number } | undefined = undefined;
  private preview: Buffer | undefined = undefined;
  private source: Readable | undefined = undefined;
  private gunzip: Gunzip | undefined = undefined;
  private hasEnded = false;
  private inflated: Buffer = NOTHING;
  private inflatedFrom = 0;

  /** What its trailer says, which is right below 4 GiB and once it has been written. */
  override get length(): number {
    const { size } = this.facts;
    if (this.trailer?.size === size) return this.trailer.length;
    const bytes = size >= HEADER_AND_TRAILER && this.isGzip ? super.peek(size - 4, 4) : NOTHING;
    this.trailer = { size, length: bytes.length === 4 ? bytes.readUInt32LE() : 0 };
    return this.trailer.length;
  }

  get isGzip(): boolean {
    return super.peek(0, 2).toString('hex') === '1f8b';
  }

  override measure(): Facts {
    const { size } = this.facts;
    if (super.measure().size !== size) this.preview = undefined;
    return this.facts;
  }

  override peek(position: number, length: number): Buffer {
    try {
      // It is let go soon, since many such files can be open.
      if (!this.preview) queueMicrotask(() => (this.preview = undefined));
      this.preview ??= gunzipSync(super.peek(0, PREVIEW), { finishFlush: constants.Z_SYNC_FLUSH });
    } catch {
      return NOTHING;
    }
    return Buffer.from(this.preview.subarray(position, position + length));
  }

  override read(position: number, length: number, onReady: () => void): Buffer | undefined {
    const gunzip = !this.gunzip || position < this.inflatedFrom ? this.begin(onReady) : this.gunzip;
    for (;;) {
      const skipped = Math.min(position - this.inflatedFrom, this.inflated.length);
      this.inflated = this.inflated.subarray(skipped);
      this.inflatedFrom += skipped;
      if (this.inflated.length >= length) break;
      const more = gunzip.read() as Buffer | null;
      if (more) this.inflated = Buffer.concat([this.inflated, more]);
      else if (this.hasEnded) break;
      else return undefined;
    }
    return Buffer.from(this.inflated.subarray(0, length));
  }

  override close(): void {
    this.stop();
    super.close();
  }

  private begin(onReady: () => void): Gunzip {
    this.stop();
    const gunzip = (this.gunzip = createGunzip({ chunkSize: STEP }));
    const finish = (isDamaged: boolean): void => {
      if (this.gunzip !== gunzip) return;
      this.hasEnded = true;
      this.isDamaged = isDamaged;
      onReady();
    };
    let position = 0;
    const readRaw = (): Buffer => super.peek(position, STEP);
    // Not a file stream, which could be in the middle of a read when the descriptor is closed.
    this.source = new Readable({
      read() {
        const chunk = readRaw();
        position += chunk.length;
        this.push(chunk.length > 0 ? chunk : null);
      },
    });
    this.source.on('error', () => finish(true)).pipe(gunzip);
    return gunzip
      .on('readable', onReady)
      .on('end', () => finish(false))
      .on('error', () => finish(true));
  }

  private stop(): void {
    this.source?.destroy();
    this.gunzip?.destroy();
    this.source = this.gunzip = this.preview = undefined;
    this.hasEnded = false;
    this.inflated = NOTHING;
    this.inflatedFrom = 0;
  }
}

/** Opens a file that rotation may have compressed. */
export function openRotated(path: RawPath, followsLink = false): OpenFile {
  return new (path.endsWith('.gz') ? GzipFile : OpenFile)(path, followsLink);
}
