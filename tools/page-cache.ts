import { fdatasyncSync } from 'node:fs';
import koffi from 'koffi';

const [POSIX_FADV_RANDOM, POSIX_FADV_DONTNEED] = [1, 4];
const advise = koffi.load(null).func('int posix_fadvise(int, int64_t, int64_t, int)');

/** Drops one file from the page cache and turns its read-ahead off, so that reads go to the disk. */
export function evict(fd: number): void {
  fdatasyncSync(fd);
  for (const advice of [POSIX_FADV_RANDOM, POSIX_FADV_DONTNEED]) advise(fd, 0, 0, advice);
}
