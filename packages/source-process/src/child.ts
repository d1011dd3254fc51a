import type { ChildProcess } from 'node:child_process';
import { getSystemErrorName } from 'node:util';

export function isChild(value: unknown): value is ChildProcess {
  const candidate = value as Partial<ChildProcess> | null | undefined;
  return typeof candidate?.on === 'function' && 'exitCode' in candidate && 'spawnfile' in candidate;
}

/** Node keeps only the errno of a failed start, as a negative exit code. */
function startError({ exitCode, spawnfile }: ChildProcess): Error {
  const code = getSystemErrorName(exitCode!);
  const error = new Error(`spawn ${spawnfile} ${code}`);
  return Object.assign(error, {
    errno: exitCode,
    code,
    syscall: `spawn ${spawnfile}`,
    path: spawnfile,
  });
}

/**
 * Calls back once the child has ended or has failed to start, which may be at once. Returns the
 * function that stops.
 */
export function onChildEnd(child: ChildProcess, callback: (error?: Error) => void): () => void {
  const hasStarted = child.pid !== undefined;
  if (child.exitCode !== null || child.signalCode !== null) {
    callback(hasStarted ? undefined : startError(child));
    return () => {};
  }
  if (!hasStarted) {
    // This listener stays: Node would throw the error if it had none. Other errors are not ours.
    let isWanted = true;
    child.once('error', (error) => isWanted && callback(error));
    return () => (isWanted = false);
  }
  const onExit = (): void => callback();
  child.once('exit', onExit);
  return () => child.off('exit', onExit);
}
