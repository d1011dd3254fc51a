export const STOP_SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM'];

/** As a shell reports a process that the signal ended. */
export function exitCodeFor(signalNumber: number): number {
  return 128 + signalNumber;
}
