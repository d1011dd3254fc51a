import { randomBytes } from 'node:crypto';
import { read } from 'node:fs';
import { type FileHandle, mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createPort } from '@ports/core';
import { aioRead } from '@ports/source-aio';
import { medians, rate, type Row, speedup } from '../harness.js';

const BLOCK = 4096;
const BLOCKS = 8192;
const READS = 50_000;

const buffers = Array.from({ length: 64 }, () => Buffer.alloc(BLOCK));
const positions = Array.from({ length: READS }, () => BLOCK * Math.floor(Math.random() * BLOCKS));

function checkRead(bytes: number): void {
  if (bytes !== BLOCK) throw new Error(`read ${bytes} bytes of ${BLOCK}`);
}

async function throughPort({ fd }: FileHandle): Promise<void> {
  const port = createPort<Buffer>();
  let next = 0;
  const submit = (buffer: Buffer): void => {
    if (next < READS) aioRead(port, { fd, buffer, position: positions[next++], user: buffer });
  };
  buffers.forEach(submit);
  for (let finished = 0; finished < READS;) {
    for (const event of await port.getn()) {
      checkRead(event.source === 'aio' ? event.object.bytes : 0);
      finished++;
      submit(event.user);
    }
  }
  await port.close();
}

async function throughHandle(handle: FileHandle): Promise<void> {
  let next = 0;
  await Promise.all(
    buffers.map(async (buffer) => {
      while (next < READS)
        checkRead((await handle.read(buffer, 0, BLOCK, positions[next++])).bytesRead);
    }),
  );
}

function throughCallbacks({ fd }: FileHandle): Promise<void> {
  return new Promise((resolve, reject) => {
    let next = 0;
    let finished = 0;
    const onRead = (error: Error | null, bytes: number, buffer: Buffer): void => {
      if (error) return reject(error);
      checkRead(bytes);
      if (++finished === READS) resolve();
      else submit(buffer);
    };
    const submit = (buffer: Buffer): void => {
      if (next < READS) read(fd, buffer, 0, BLOCK, positions[next++], onRead);
    };
    buffers.forEach(submit);
  });
}

export async function* run(): AsyncIterable<Row> {
  const directory = await mkdtemp(join(tmpdir(), 'ports-bench-'));
  const handle = await open(join(directory, 'blocks'), 'w+');
  try {
    await handle.writeFile(randomBytes(BLOCK * BLOCKS));
    const [ours, promises, callbacks] = await medians(
      [throughPort, throughHandle, throughCallbacks].map(
        (work) => () => rate(READS, () => work(handle)),
      ),
      9,
    );
    const work = '4 KiB random cached reads, 64 in flight';
    yield speedup({ work, peer: 'FileHandle.read', atLeast: 2, per: 'reads' }, ours, promises);
    yield speedup({ work, peer: 'callback fs.read', atLeast: 0.9, per: 'reads' }, ours, callbacks);
  } finally {
    await handle.close();
    await rm(directory, { recursive: true });
  }
}
