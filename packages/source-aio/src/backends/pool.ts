import fs from 'node:fs';
import { AIOAREAD } from '../operations/opcodes.js';
import type { Transfer } from '../operations/operation.js';
import { Staging } from './staging.js';
import { copyOut, hasLostBuffer, type Task } from './task.js';

const staging = new Staging();

/** Runs it on Node's thread pool. `onEnd` may come at once. */
export function performInPool<T extends Task>(task: T, onEnd: (task: T) => void): void {
  const { operation } = task;
  if (operation.opcode === AIOAREAD) return readPiece(task, operation, onEnd);
  const done = (failure: unknown, bytes = 0): void => {
    task.failure = failure;
    task.bytes = bytes;
    onEnd(task);
  };
  try {
    if (operation.buffer) {
      const { fd, buffer, length, position = null } = operation;
      fs.write(fd, buffer, 0, length, position, done);
    } else {
      (operation.dataOnly ? fs.fdatasync : fs.fsync)(operation.fd, done);
    }
  } catch (error) {
    done(error);
  }
}

/** Never straight into the user's buffer: `fs` goes on writing to one that is transferred and freed. */
function readPiece<T extends Task>(task: T, read: Transfer, onEnd: (task: T) => void): void {
  const piece = staging.take(read.length - task.bytes);
  const position = read.position === undefined ? null : read.position + task.bytes;
  const done = (failure: unknown, count = 0): void => {
    const isFull = count === piece.length;
    copyOut(task, isFull ? piece : piece.subarray(0, count));
    staging.giveBack(piece);
    if (isFull && task.bytes < read.length && !hasLostBuffer(read)) {
      return readPiece(task, read, onEnd);
    }
    // As with read(2), a failure after some bytes is a short count.
    if (task.bytes === 0) task.failure = failure;
    onEnd(task);
  };
  try {
    fs.read(read.fd, piece, 0, piece.length, position, done);
  } catch (error) {
    done(error);
  }
}

/** Runs it on this thread. */
export function performBlocking(task: Task): void {
  const { operation } = task;
  try {
    if (operation.buffer) {
      const { opcode, fd, buffer, length, position = null } = operation;
      task.bytes =
        opcode === AIOAREAD
          ? fs.readSync(fd, buffer, 0, length, position)
          : fs.writeSync(fd, buffer, 0, length, position);
    } else {
      (operation.dataOnly ? fs.fdatasyncSync : fs.fsyncSync)(operation.fd);
    }
  } catch (error) {
    task.failure = error;
  }
}
