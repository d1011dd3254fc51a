import { native } from '../base/native.js';
import { stage } from '../engine/workspace.js';
import { transfer } from './transfer.js';

/** Collects a result from the stage, however often that fills. */
export class StringBuilder {
  /** Under Node a long result gathers here, since joining strings costs as much as converting. */
  private bytes: Buffer | undefined;
  private size = 0;

  /** `inputLength` is a guess at the length of the result. */
  constructor(
    private text: string,
    private readonly inputLength: number,
  ) {}

  take(staged: number): void {
    if (!native) {
      this.text += transfer.unload(staged);
      return;
    }
    if (!this.bytes) {
      this.bytes = native.Buffer.allocUnsafe(3 * this.inputLength);
      this.size = this.bytes.write(this.text, 'utf16le');
    }
    const needed = this.size + 2 * staged;
    if (needed > this.bytes.length) {
      const larger = native.Buffer.allocUnsafe(2 * needed);
      this.bytes.copy(larger, 0, 0, this.size);
      this.bytes = larger;
    }
    this.bytes.set(stage.subarray(0, 2 * staged), this.size);
    this.size = needed;
  }

  finish(staged: number): string {
    if (!this.bytes) return this.text + transfer.unload(staged);
    this.take(staged);
    return this.bytes.toString('utf16le', 0, this.size);
  }
}
