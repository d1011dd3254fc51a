import { spawn } from 'node:child_process';
import {
  appendFileSync,
  closeSync,
  mkdtempSync,
  openSync,
  rmSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from '@nats-io/transport-node';
import { aioRead, aioSource } from '@ports/source-aio';
import { alertOnAbort, alertSource, clearAlert } from '@ports/source-alert';
import { closeFd, fdSource, pipe, POLLIN } from '@ports/source-fd';
import { FILE_ATTRIB, FILE_MODIFIED, fileObj, fileSource, followFile } from '@ports/source-file';
import { natsConsume, natsSource } from '@ports/source-nats';
import { exitSource, signalSource, watchProcess, watchSignals } from '@ports/source-process';
import { createTimer, timerSource } from '@ports/source-timer';
import { send, userSource } from '@ports/source-user';
import { conformanceTests } from '@ports/testkit';
import { afterAll, beforeAll, describe, test } from 'vitest';
import { WorkQueue } from '../../../tools/nats/queue.js';
import { hasNatsServer, NatsServer } from '../../../tools/nats/server.js';

function conforms(fixture) {
  for (const { name, run } of conformanceTests({ ...fixture, timeout: 30_000 })) test(name, run);
}

const files = {
  create() {
    const path = join(mkdtempSync(join(tmpdir(), 'ports-test-')), 'watched');
    writeFileSync(path, 'text');
    return path;
  },
  fire: (path) => appendFileSync(path, '.'),
  destroy: (path) => rmSync(join(path, '..'), { recursive: true }),
};

describe('source-user', () =>
  conforms({ source: userSource, arm: (port, _, user) => send(port, 1, user), liveness: 'none' }));

describe('source-alert', () =>
  conforms({
    source: alertSource,
    create: () => ({ controller: new AbortController(), user: undefined }),
    arm(port, subject, user) {
      subject.user = user;
      return alertOnAbort(port, subject.controller.signal);
    },
    fire: ({ controller, user }) => controller.abort(user),
    cancel(port, _, trigger) {
      trigger.close();
      clearAlert(port);
    },
    persistent: true,
    // An alert's `user` is the reason of the abort, so it cannot differ between ports.
    exclusive: true,
    whenFull: 'bypass',
    liveness: 'none',
  }));

describe('source-timer', () => {
  const timers = { source: timerSource, persistent: true };
  describe('running out by itself', () =>
    conforms({
      ...timers,
      arm: (port, _, user) => createTimer(port, { after: 2, user }),
      cancel: (_port, _, timer) => timer.delete(),
    }));
  describe('brought forward', () =>
    conforms({
      ...timers,
      create: () => new Map(),
      arm: (port, armed, user) => armed.set(port, createTimer(port, { after: 1e9, user })),
      fire: (armed) => armed.forEach((timer, port) => port.closed || timer.set({ after: 1 })),
      cancel(port, armed) {
        armed.get(port).delete();
        armed.delete(port);
      },
    }));
});

describe('source-process', () => {
  const cancel = (_port, _, watch) => watch.close();
  describe('an exit', () =>
    conforms({
      source: exitSource,
      create: () => spawn('sleep', ['600'], { stdio: 'ignore' }),
      arm: (port, child, user) => watchProcess(port, child, user),
      fire: (child) => child.kill(),
      cancel,
      destroy: (child) => child.kill(),
    }));
  describe('a signal', () => {
    // A subject is a signal that none of the latest few has used, and that is harmless when uncaught.
    const names = ['SIGWINCH', 'SIGURG', 'SIGCONT', 'SIGCHLD'];
    let subjects = 0;
    conforms({
      source: signalSource,
      create: () => names[subjects++ % names.length],
      arm: (port, name, user) => watchSignals(port, [name], user),
      fire: (name) => process.emit(name),
      cancel,
      persistent: true,
    });
  });
});

describe('source-file', () => {
  describe('an association', () =>
    conforms({
      ...files,
      source: fileSource,
      arm(port, path, user) {
        const file = fileObj(path);
        port.associate(fileSource, file, FILE_MODIFIED | FILE_ATTRIB, user);
        return file;
      },
      cancel: (port, _, file) => port.dissociate(fileSource, file),
    }));
  describe('a follower', () =>
    conforms({
      ...files,
      source: fileSource,
      arm: (port, path, user) => followFile(port, path, FILE_MODIFIED, user),
      cancel: (_port, _, follower) => follower.close(),
      persistent: true,
    }));
});

describe('source-fd', () =>
  conforms({
    source: fdSource,
    create: () => pipe(),
    arm: (port, [readEnd], user) => port.associate(fdSource, readEnd, POLLIN, user),
    fire: ([, writeEnd]) => writeSync(writeEnd, '.'),
    cancel: (port, [readEnd]) => port.dissociate(fdSource, readEnd),
    destroy: (ends) => ends.forEach((fd) => closeFd(fd)),
    persistent: true,
  }));

describe('source-aio', () =>
  conforms({
    source: aioSource,
    create: () => openSync(new URL(import.meta.url), 'r'),
    arm: (port, fd, user) => aioRead(port, { fd, buffer: new Uint8Array(8), position: 0, user }),
    destroy: (fd) => closeSync(fd),
    inFlight: true,
    liveness: 'external',
  }));

describe.runIf(hasNatsServer('the conformance tests of source-nats'))('source-nats', () => {
  let server, connection;
  beforeAll(async () => {
    server = await NatsServer.start();
    connection = await connect({ servers: server.address });
  });
  afterAll(async () => {
    await connection.close();
    await server.destroy();
  });
  conforms({
    source: natsSource,
    create: () => WorkQueue.create(connection),
    arm: (port, queue, user) => natsConsume(port, { ...queue.options, user }),
    fire: (queue) => queue.publish(1),
    cancel: (_port, _, feed) => feed.close(),
    persistent: true,
    exclusive: true,
    whenFull: 'wait',
    liveness: 'external',
  });
});
