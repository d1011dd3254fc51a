import { PortError } from '@ports/core';

const REMEDIES: Record<string, string | undefined> = {
  EMFILE: 'the process has no descriptor to spare; close some, or raise ulimit -n',
  ENFILE: 'the system has no descriptor to spare; close some, or raise its limit',
  ENOSPC: 'too many descriptors are watched; raise the sysctl fs.epoll.max_user_watches',
};

/** The error for a failed step, by the name of its errno. */
export function systemError(syscall: string, step: string, code: string): PortError {
  return new PortError(code, syscall, `${step} failed: ${REMEDIES[code] ?? 'the kernel refused'}`);
}
