import { PortError } from '@ports/core';
import { invalidArgument } from '@ports/core/validate';
import { IS_LINUX } from '@ports/sys/fd/abi';
import { isOpen } from '@ports/sys/fd/files';
import { loadLibc } from '@ports/sys/libc';

/** One descriptor as a backend sees it. All bits are illumos's. */
export interface Watch {
  readonly fd: number;
  /** For the backend: which arming the kernel's answer must belong to. */
  generation: number;
  /** For the backend: which file the number named when it was armed. */
  identity: string | undefined;
  /** Called at most once for each arming. `POLLNVAL` says that the descriptor is gone. */
  ready(revents: number): void;
}

/** One port's way to the kernel. It holds no process open and changes no descriptor's flags. */
export interface Backend {
  /**
   * Watches whichever file the number names now, for one event. If that is ready, `watch.ready`
   * runs before this returns `false`, or in the next harvest after it returns `true`.
   */
  arm(watch: Watch, events: number): boolean;
  /** Whether the number still names the file that was armed. */
  holds(watch: Watch): boolean;
  forget(watch: Watch): void;
  /** Reports what is ready now, without waiting. */
  harvest(): void;
  /** Every descriptor that the backend opened is closed once this has resolved. */
  close(): Promise<void>;
}

/** Takes a failure that no call is there to throw. */
export type Report = (error: unknown) => void;

export function notOpenError(syscall: string, fd: number, code = 'EBADFD'): PortError {
  return new PortError(code, syscall, `descriptor ${fd} is not open; pass an open one`);
}

/** For a descriptor that the kernel would not wait for. */
export function badDescriptorError(fd: number): PortError {
  if (!isOpen(fd)) return notOpenError('port_associate', fd);
  const message = `descriptor ${fd} is open, but not for I/O; open it for reading or writing`;
  return new PortError('EBADFD', 'port_associate', message);
}

/**
 * Loads koffi, which a program that uses only devices and ports never needs.
 * @throws `ENOTSUP` on Windows, or without koffi's binary; `EMFILE`, `ENFILE`.
 */
export function loadSystemCalls(syscall: string): void {
  loadLibc({ syscall, feature: 'descriptors', otherwise: 'devices and ports work without it' });
}

/** Whether to keep to plain POSIX calls. The variable lets Linux run what other systems run. */
export function isPortable(syscall: string): boolean {
  const wanted = process.env.PORTS_FD_BACKEND;
  // The epoll backend calls a libuv function that Bun lacks, and Bun then aborts the process.
  if (!wanted) return !IS_LINUX || 'bun' in process.versions;
  const choices = IS_LINUX ? ['epoll', 'poll'] : ['poll'];
  if (!choices.includes(wanted)) {
    throw invalidArgument(syscall, 'the variable PORTS_FD_BACKEND', choices.join(' or '), wanted);
  }
  return wanted === 'poll';
}
