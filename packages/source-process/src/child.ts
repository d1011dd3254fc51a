import type { ChildProcess } from 'node:child_process';
import { getSystemErrorName } from 'node:util';

export function isChild(value: unknown): value is ChildProcess {
  const candidate = value as Partial<ChildProcess> | null | undefined;
  return typeof candidate?.on === 'function' && 'exitCode' in candidate && 'spawnfile' in candidate;
}

/** Node has no public list of a process's children. This one leaves out those that are unref'd. */
export function childWithPid(pid: number): ChildProcess | undefined {
  const handles = (process as { _getActiveHandles?(): unknown[] })._getActiveHandles?.() ?? [];
  return handles.filter(isChild).find((child) => child.pid === pid);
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
    // This listener stays: Node would throw the error if it had none.
    let isWanted = true;
    child.once('error', (error) => isWanted && callback(error));
    return () => (isWanted = false);
  }
  // An abort through spawn's signal is an exit like any other. Other errors are not ours to hide.
  const onError = (error: Error): void => {
    if (error.name !== 'AbortError' && child.listenerCount('error') === 1) throw error;
  };
  const onExit = (): void => callback();
  child.once('exit', onExit).on('error', onError);
  return () => child.off('exit', onExit).off('error', onError);
}
