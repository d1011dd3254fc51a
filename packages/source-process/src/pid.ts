import { readFileSync } from 'node:fs';

/** Milliseconds between two looks at a process that is not a child: no signal tells of its end. */
const LOOK_INTERVAL = 50;

/** Fields of /proc/PID/stat, counted from the one after the name. */
const enum Stat {
  State = 0,
  Threads = 17,
  StartTime = 19,
}

function statOf(pid: number): string[] | undefined {
  try {
    const text = readFileSync(`/proc/${pid}/stat`, 'latin1');
    // The name may hold spaces and brackets.
    return text.slice(text.lastIndexOf(')') + 2).split(' ');
  } catch {
    return undefined;
  }
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

/** Calls back once the process has ended, which may be at once. Returns the function that stops. */
export function onPidEnd(pid: number, callback: () => void): () => void {
  const startTime = statOf(pid)?.[Stat.StartTime];
  const look = (): void => {
    const stat = statOf(pid);
    // A process whose first thread has left is shown as a zombie while the others run.
    const isZombie = stat && 'ZX'.includes(stat[Stat.State]) && Number(stat[Stat.Threads]) <= 1;
    const isReused = stat && startTime !== undefined && stat[Stat.StartTime] !== startTime;
    if (!isZombie && !isReused && exists(pid)) return;
    clearInterval(timer);
    callback();
  };
  const timer = setInterval(look, LOOK_INTERVAL).unref();
  look();
  return () => clearInterval(timer);
}
