import { native } from '../base/native.js';
import { stage, window, WINDOW_SIZE } from '../engine/workspace.js';
import { Rule } from './unit-table.js';

// Strings pass through the engine's window and stage as little-endian UTF-16.

/** Few enough that the longest results of the fast path fill only half of the stage. */
export const WINDOW_UNITS = WINDOW_SIZE / 4;
/** Up to this many units, a loop is cheaper than a native call. */
export const SHORT_STRING = 32;

/** Looking the method up on the string is slow once strings of several inner kinds have come by. */
export function unitOf(text: string, at: number): number {
  return String.prototype.charCodeAt.call(text, at);
}

interface Transfer {
  /** Copies `text[start..end)` to the window, followed by `Rule.Stop`. */
  load(text: string, start: number, end: number): void;
  /** The first `length` units of the stage. */
  unload(length: number): string;
}

function createTransfer(): Transfer {
  const source = new DataView(window.buffer);
  const target = new DataView(stage.buffer);
  const nativeWindow = native?.Buffer.from(window.buffer);
  const nativeStage = native?.Buffer.from(stage.buffer);
  /** An argument list of each length, since making one costs as much as the call. */
  const lists: (number[] | undefined)[] = new Array<undefined>(SHORT_STRING + 1);

  const unloadShort = (start: number, length: number): string => {
    const list = (lists[length] ??= Array.from({ length }, () => 0));
    for (let at = 0; at < length; at++) list[at] = target.getUint16((start + at) << 1, true);
    return String.fromCharCode.apply(null, list);
  };

  return {
    load(text, start, end) {
      const length = end - start;
      if (nativeWindow && length > SHORT_STRING) {
        nativeWindow.write(text.slice(start, end), 'utf16le');
      } else {
        for (let at = 0; at < length; at++) {
          source.setUint16(at << 1, unitOf(text, start + at), true);
        }
      }
      source.setUint16(length << 1, Rule.Stop, true);
    },
    unload(length) {
      if (length <= SHORT_STRING) return unloadShort(0, length);
      if (nativeStage) return nativeStage.toString('utf16le', 0, length << 1);
      const parts: string[] = [];
      for (let at = 0; at < length; at += SHORT_STRING) {
        parts.push(unloadShort(at, Math.min(SHORT_STRING, length - at)));
      }
      return parts.join('');
    },
  };
}

export const transfer = /* @__PURE__ */ createTransfer();
