import { constants, fstatSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { UsageError } from '../errors.js';
import { afterPoll } from './turn.js';

interface OpenFile {
  fd: number;
  target: string;
  info: string;
}

/** Empty where there is no /proc. */
function listOpenFiles(): OpenFile[] {
  const attempt = <Item>(read: () => Item[]): Item[] => {
    try {
      return read();
    } catch {
      return [];
    }
  };
  return attempt(() => readdirSync('/proc/self/fd')).flatMap((name) =>
    attempt(() => [
      {
        fd: Number(name),
        target: readlinkSync(`/proc/self/fd/${name}`),
        info: readFileSync(`/proc/self/fdinfo/${name}`, 'latin1'),
      },
    ]),
  );
}

const isWriteOnly = ({ info }: OpenFile): boolean =>
  (parseInt(/^flags:\s*(\d+)/m.exec(info)?.[1] ?? '0', 8) & constants.O_WRONLY) !== 0;

/** Node's event loops hold epoll descriptors, the eventfds that those wait on, and both ends of pipes. */
function isNodesOwn(file: OpenFile, all: readonly OpenFile[]): boolean {
  const { fd, target } = file;
  if (/^anon_inode:\[(eventpoll|io_uring)\]$/.test(target)) return true;
  if (target === 'anon_inode:[eventfd]') {
    return all.some(({ info }) => new RegExp(`^tfd:\\s*${fd} `, 'm').test(info));
  }
  return target.startsWith('pipe:') && all.some((end) => end.target === target && isWriteOnly(end));
}

function isOpen(fd: number): boolean {
  try {
    fstatSync(fd);
    return true;
  } catch {
    return false;
  }
}

/**
 * Refuses a descriptor that was not handed to the process for reading. Node takes the lowest free
 * numbers for itself, so a forgotten `3<` would otherwise have us read from under its event loop.
 */
export async function checkInherited(descriptors: readonly number[]): Promise<void> {
  // Node's eventfd joins its epoll set at the first poll.
  await afterPoll();
  const all = listOpenFiles();
  for (const fd of descriptors) {
    const file = all.find((candidate) => candidate.fd === fd);
    if (!isOpen(fd) || (file && (isWriteOnly(file) || (fd > 2 && isNodesOwn(file, all))))) {
      const example = `ports watch --fd ${fd} ${fd}<FIFO`;
      throw new UsageError(`descriptor ${fd} is not open for reading; pass one, as in: ${example}`);
    }
  }
}
