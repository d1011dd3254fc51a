import { randomBytes } from 'node:crypto';
import { read, write, writeSync } from 'node:fs';
import { type FileHandle, mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createPort } from '@ports/core';
import { type AioBackend, aioBackend, aioRead, aioWrite } from '@ports/source-aio';
import { evict } from '../../page-cache.js';
import { medians, rate, type Row, speedup } from '../harness.js';

const BLOCK = 4096;
const ROUNDS = 9;

interface Work {
  name: string;
  directory: string;
  /** Of the file. */
  blocks: number;
  transfers: number;
  writes?: boolean;
  missesCache?: boolean;
  /** For io_uring, against callback `fs`. */
  atLeast: number;
}

const CACHED = { directory: tmpdir(), blocks: 8192, transfers: 60_000 };
const WORKS: Work[] = [
  { ...CACHED, name: 'cached reads', atLeast: 1.5 },
  {
    ...CACHED,
    name: 'reads that miss the cache',
    blocks: 32_768,
    transfers: 10_000,
    missesCache: true,
    atLeast: 2.5,
  },
  { ...CACHED, name: 'reads on tmpfs', directory: '/dev/shm', atLeast: 0.9 },
  { ...CACHED, name: 'cached writes', writes: true, atLeast: 0.9 },
];

type Contender = (file: FileHandle, positions: number[], writes: boolean) => Promise<void>;

const buffers = Array.from({ length: 64 }, () => randomBytes(BLOCK));

function checkCount(bytes: number): void {
  if (bytes !== BLOCK) throw new Error(`transferred ${bytes} bytes of ${BLOCK}`);
}

const throughPort =
  (backend: AioBackend): Contender =>
  async ({ fd }, positions, writes) => {
    process.env.PORTS_AIO_BACKEND = backend;
    const port = createPort<Buffer>();
    const transfer = writes ? aioWrite : aioRead;
    let next = 0;
    const submit = (buffer: Buffer): void => {
      if (next < positions.length)
        transfer(port, { fd, buffer, position: positions[next++], user: buffer });
    };
    buffers.forEach(submit);
    for (let finished = 0; finished < positions.length;) {
      for (const event of await port.getn()) {
        checkCount(event.source === 'aio' ? event.object.bytes : 0);
        finished++;
        submit(event.user);
      }
    }
    await port.close();
  };

const throughCallbacks: Contender = ({ fd }, positions, writes) =>
  new Promise((resolve, reject) => {
    let next = 0;
    let finished = 0;
    const onEnd = (error: Error | null, bytes: number, buffer: Buffer): void => {
      if (error) return reject(error);
      checkCount(bytes);
      if (++finished === positions.length) resolve();
      else submit(buffer);
    };
    const submit = (buffer: Buffer): void => {
      if (next === positions.length) return;
      if (writes) write(fd, buffer, 0, BLOCK, positions[next++], onEnd);
      else read(fd, buffer, 0, BLOCK, positions[next++], onEnd);
    };
    buffers.forEach(submit);
  });

/** In random order, and no block twice until all have had a turn. */
function scatter({ blocks, transfers }: Work): number[] {
  const keys = Array.from({ length: blocks }, () => Math.random());
  const order = [...keys.keys()].sort((a, b) => keys[a] - keys[b]);
  return Array.from({ length: transfers }, (_, index) => BLOCK * order[index % blocks]);
}

async function* measure(work: Work, backends: AioBackend[]): AsyncIterable<Row> {
  const directory = await mkdtemp(join(work.directory, 'ports-bench-'));
  const file = await open(join(directory, 'blocks'), 'w+');
  try {
    // Block by block, or the page cache holds it in huge pieces, to which small writes are slow.
    for (let block = 0; block < work.blocks; block++) writeSync(file.fd, buffers[block % 64]);
    await file.datasync();
    const positions = scatter(work);
    const [theirs, ...ours] = await medians(
      [throughCallbacks, ...backends.map(throughPort)].map((contender) => () => {
        if (work.missesCache) evict(file.fd);
        return rate(work.transfers, () => contender(file, positions, work.writes ?? false));
      }),
      ROUNDS,
    );
    for (const [index, backend] of backends.entries()) {
      const row = {
        work: `4 KiB random ${work.name}, 64 in flight, backend ${backend}`,
        peer: work.writes ? 'callback fs.write' : 'callback fs.read',
        atLeast: backend === 'io_uring' ? work.atLeast : 0.9,
        per: work.writes ? 'writes' : 'reads',
      };
      yield speedup(row, ours[index], theirs);
    }
  } finally {
    await file.close();
    await rm(directory, { recursive: true });
  }
}

export async function* run(): AsyncIterable<Row> {
  const hasRing = aioBackend() === 'io_uring';
  if (!hasRing) console.error('aio: skipped io_uring, which cannot be had here');
  for (const work of WORKS) yield* measure(work, hasRing ? ['io_uring', 'threads'] : ['threads']);
}
