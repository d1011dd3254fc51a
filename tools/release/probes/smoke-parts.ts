// One real event through each package. It is bundled and run under Jest too, hence no import.meta.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { Worker, workerData } from 'node:worker_threads';
import { createPort, type Port, type SourceEvent } from '@ports/core';
import type { PortHandle } from '@ports/shared';

/** The program that runs a part in another thread or process. */
const self = process.env.SMOKE_PROGRAM ?? process.argv[1];

/** Every part asks for its event with this as `user`. */
const USER = 'smoke';

async function expectEvent(port: Port, source: string): Promise<SourceEvent> {
  const event = await port.get();
  assert.deepEqual([event.source, event.user], [source, USER]);
  await port.close();
  return event;
}

function newFile(content: string): string {
  const path = join(mkdtempSync('smoke-'), 'file');
  writeFileSync(path, content);
  return path;
}

async function sendAndClose(port: Port): Promise<void> {
  const { send } = await import('@ports/source-user');
  send(port, 1, USER);
  await port.close();
}

const parts: Record<string, (port: Port, args: string[]) => Promise<unknown>> = {
  async 'source-user'(port) {
    const { send } = await import('@ports/source-user');
    send(port, 7, USER);
    assert.equal((await expectEvent(port, 'user')).events, 7);
  },
  async 'source-alert'(port) {
    const { alertOnSignals } = await import('@ports/source-alert');
    alertOnSignals(port, ['SIGTERM']);
    process.kill(process.pid, 'SIGTERM');
    assert.equal((await port.get({ timeout: 60_000 }))?.user, 'SIGTERM');
  },
  async 'source-timer'(port) {
    const { createTimer } = await import('@ports/source-timer');
    const start = performance.now();
    createTimer(port, { after: 20, user: USER });
    await expectEvent(port, 'timer');
    assert.ok(performance.now() - start >= 20);
  },
  async 'source-file'(port) {
    const { FILE_MODIFIED, followFile, setStatInterval } = await import('@ports/source-file');
    // Otherwise the slow check would hide a runtime whose fs.watch is deaf.
    setStatInterval(port, Infinity);
    const path = newFile('');
    followFile(port, path, FILE_MODIFIED, USER);
    setTimeout(() => writeFileSync(path, 'changed'), 20);
    assert.ok((await expectEvent(port, 'file')).events & FILE_MODIFIED);
  },
  async 'source-fd'(port) {
    const { fdSource, pipe, POLLIN } = await import('@ports/source-fd');
    const [readEnd, writeEnd] = pipe();
    port.associate(fdSource, readEnd, POLLIN, USER);
    setTimeout(() => writeSync(writeEnd, '.'), 20);
    assert.equal((await expectEvent(port, 'fd')).events, POLLIN);
  },
  async 'source-aio'(port) {
    const { aioRead } = await import('@ports/source-aio');
    const fd = openSync(newFile('abc'), 'r');
    const buffer = new Uint8Array(2);
    aioRead(port, { fd, buffer, position: 1, user: USER });
    await expectEvent(port, 'aio');
    assert.equal(new TextDecoder().decode(buffer), 'bc');
    closeSync(fd);
  },
  async 'source-nats'(port, [servers, stream, consumer]) {
    const { connect } = await import('@nats-io/transport-node');
    const { natsConsume } = await import('@ports/source-nats');
    const connection = await connect({ servers });
    await natsConsume(port, { connection, stream, consumer, user: USER });
    assert.equal((await expectEvent(port, 'nats')).events, 1);
    await connection.close();
  },
  async shared() {
    const { createSharedPort } = await import('@ports/shared');
    const port = createSharedPort();
    const worker = new Worker(self, { workerData: port.share() });
    await Promise.all([expectEvent(port, 'user'), once(worker, 'exit')]);
  },
  async 'thread-sender'() {
    const { attachPort } = await import('@ports/shared');
    await sendAndClose(attachPort(workerData as PortHandle));
  },
  async 'shared/process'() {
    const { openPort } = await import('@ports/shared/process');
    const name = `smoke-${process.pid}`;
    const port = openPort(name, { create: true });
    const flags = 'Deno' in globalThis ? ['run', '--allow-all'] : [];
    const child = spawn(process.execPath, [...flags, self, 'process-sender', name], {
      stdio: 'inherit',
    });
    const [, exit] = await Promise.all([expectEvent(port, 'user'), once(child, 'exit')]);
    assert.deepEqual(exit, [0, null]);
  },
  async 'process-sender'(_, [name]) {
    const { openPort } = await import('@ports/shared/process');
    await sendAndClose(openPort(name));
  },
  async 'ddi-chpoll'() {
    const { fromStream, poll, POLLIN } = await import('@ports/ddi-chpoll');
    const stream = new PassThrough();
    setTimeout(() => stream.write('.'), 20);
    assert.equal(await poll([{ device: fromStream(stream), events: POLLIN }]), 1);
  },
  async u8textprep() {
    const { textprep } = await import('@ports/u8textprep');
    assert.equal(textprep('e\u0301', { case: 'upper', form: 'NFC' }), '\u00c9');
  },
  async 'u8textprep/stream'() {
    const { createTextprepStream } = await import('@ports/u8textprep/stream');
    const stream = createTextprepStream({ form: 'NFC' });
    stream.write('e');
    assert.equal(await text(stream.end('\u0301')), '\u00e9');
  },
};

export async function runPart(part: string, args: string[] = []): Promise<void> {
  const port = createPort();
  await parts[part](port, args);
  await port.close();
}
