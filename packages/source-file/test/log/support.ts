import fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { createPort } from '@ports/core';
import { followLog } from '@ports/source-file/log';
import { onTestFinished } from 'vitest';
import { tempDir, until } from '../../../../tools/testing/helpers.js';

export const onLinux = process.platform === 'linux';

export const numbered = (count, from = 0) =>
  Array.from({ length: count }, (_, index) => `${from + index}\n`).join('');

/** Follows a log on a port of its own, and collects what comes. */
export function follow(path, options = {}) {
  const port = createPort();
  onTestFinished(() => port.close());
  const errors = [];
  const notices = [];
  const log = followLog(port, path, {
    onError: (error) => errors.push(error),
    onNotice: ({ kind }) => notices.push(kind),
    ...options,
  });
  const events = [];
  const text = () => events.map(({ data }) => data.toString('latin1')).join('');
  function take(max = Infinity) {
    for (let event; max-- > 0 && (event = port.tryGet());) events.push(event.object);
    return text();
  }
  return {
    port,
    log,
    events,
    errors,
    notices,
    text,
    take,
    /** All that has come, once all that has been written has. */
    async all() {
      let isCaughtUp = false;
      void log.caughtUp().then(() => (isCaughtUp = true));
      await until(() => (take(), isCaughtUp));
      return text();
    },
    /** As `all`, but with no look forced: only hints and polling find the data. */
    async ending(ending) {
      await until(() => take().endsWith(ending));
      return text();
    },
    /** Closes it, and returns its checkpoint as it would come back from a file. */
    stop() {
      void port.close();
      return JSON.parse(JSON.stringify(log.checkpoint()));
    },
  };
}

/** A directory, and in it `app.log`. `at` gives the path of another entry. */
export function logWith(text) {
  const dir = tempDir();
  const at = (...names) => join(dir, ...names);
  const path = at('app.log');
  fs.writeFileSync(path, text);
  return { dir, at, path };
}

/** The checkpoint of a log that has been read to its end. */
export async function checkpointOf(path, options = {}) {
  const reader = follow(path, { from: 'start', ...options });
  await reader.all();
  return reader.stop();
}

/** As gzip and logrotate do it, which keep the time of the last write. */
export function compress(path) {
  const { mtimeMs } = fs.statSync(path);
  fs.writeFileSync(`${path}.gz`, gzipSync(fs.readFileSync(path)));
  fs.utimesSync(`${path}.gz`, mtimeMs / 1000, mtimeMs / 1000);
  fs.rmSync(path);
}

/** Not `copyFileSync`, which on Windows copies the stamps too. */
export const copy = (from, to) => fs.writeFileSync(to, fs.readFileSync(from));

/** Lets time pass with no turn of the event loop, so that stamps differ and nothing is seen. */
export const pause = (time = 25) =>
  void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, time);
