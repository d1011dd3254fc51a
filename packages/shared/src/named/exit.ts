/** What this thread's open attachments do if it ends without closing them. */
const duties = new Set<() => void>();

function tidy(): void {
  const due = [...duties];
  duties.clear();
  for (const duty of due) duty();
}

/** The program's own exit listeners may still send, so they all go first. */
function tidyLast(): void {
  // Libraries such as signal-exit wrap `emit`, and run their hooks after every listener.
  if (process.listeners('exit').at(-1) === tidyLast && !Object.hasOwn(process, 'emit')) {
    return tidy();
  }
  // After the listeners, a program that has run dry runs its microtasks; `process.exit` calls this.
  queueMicrotask(tidy);
  const exiting = process as unknown as { reallyExit?: (code: number) => void };
  const { reallyExit } = exiting;
  if (reallyExit) exiting.reallyExit = (code) => (tidy(), reallyExit.call(process, code));
}

/** Returns the function that calls it off. */
export function atExit(duty: () => void): () => void {
  if (duties.size === 0) process.on('exit', tidyLast);
  duties.add(duty);
  return () => {
    duties.delete(duty);
    if (duties.size === 0) process.off('exit', tidyLast);
  };
}
