import assert from 'node:assert/strict';
import {
  closeSync,
  fstatSync,
  openSync,
  readSync,
  statSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { type AioRequest, aioRead } from '@ports/source-aio';
import { closeFd, fdSource, POLLIN, socketPair } from '@ports/source-fd';
import { FILE_MODIFIED, followFile } from '@ports/source-file';
import { createTimer, type PortTimer } from '@ports/source-timer';
import { sendWait, trySend } from '@ports/source-user';
import { type Load, type Setting, unlessFull } from './load.js';

const enum Fate {
  Owed,
  Received,
  Refused,
}

/** Numbered events, sent with and without waiting; some waits are aborted. */
export function userLoad({ port, random, size }: Setting): Load {
  const fates = new Uint8Array(size * 2);
  let next = 0;
  let owed = 0;
  let waiting = 0;
  const waitToSend = (id: number): void => {
    const controller = new AbortController();
    waiting++;
    void sendWait(port, id, undefined, { signal: controller.signal })
      .catch(() => ((fates[id] = Fate.Refused), owed--))
      .finally(() => waiting--);
    if (random.below(3) === 0) queueMicrotask(() => controller.abort());
  };
  return {
    prod() {
      for (let burst = random.below(400); burst > 0 && next < fates.length; burst--) {
        const isFull = !trySend(port, next);
        if (isFull && waiting >= 4) return;
        if (isFull) waitToSend(next);
        next++;
        owed++;
      }
    },
    receive({ events: id }) {
      assert.equal(fates[id], Fate.Owed, `user event ${id} came twice, or after its send failed`);
      fates[id] = Fate.Received;
      owed--;
    },
    isSettled: () => owed === 0,
    finish: () => assert(!fates.subarray(0, next).includes(Fate.Owed), 'a user event was lost'),
  };
}

/** One-shot timers, some deleted early, and one on a grid whose expirations must add up. */
export function timerLoad({ port, random }: Setting): Load {
  const start = performance.now();
  const periodic = createTimer(port, { at: start + 1, interval: 1 });
  const armed = new Set<PortTimer>();
  const deleted = new WeakSet<PortTimer>();
  let expirations = 0;
  let stopped: [earliest: number, latest: number] | undefined;
  return {
    prod() {
      const timer =
        armed.size < 16 && unlessFull(() => createTimer(port, { after: random.below(30) / 10 }));
      if (!timer) return;
      if (random.below(4) > 0) return void armed.add(timer);
      timer.delete();
      deleted.add(timer);
    },
    receive({ object, events }) {
      const timer = object as PortTimer;
      if (timer === periodic) return void (expirations += events);
      assert(!deleted.has(timer) && armed.delete(timer) && events === 1, 'a timer fired wrongly');
      timer.delete();
    },
    isSettled() {
      stopped ??= [performance.now() - start, (periodic.disarm(), performance.now() - start)];
      return armed.size === 0 && expirations >= Math.floor(stopped[0]);
    },
    finish() {
      assert(expirations <= stopped![1], 'the periodic timer expired too often');
      periodic.delete();
    },
  };
}

/** Sockets that are written to, and armed again and dissociated at random. */
export function descriptorLoad({ port, random }: Setting): Load {
  const buffer = Buffer.alloc(4096);
  const heard = new Set<number>();
  let armings = 0;
  const sockets = Array.from({ length: 12 }, () => {
    const [fd, peer] = socketPair();
    return { fd, peer, unread: 0, associated: false };
  });
  const arm = (socket: (typeof sockets)[number]): void => {
    const cookie = { socket: sockets.indexOf(socket), arming: armings++ };
    socket.associated =
      unlessFull(() => (port.associate(fdSource, socket.fd, POLLIN, cookie), true)) ?? false;
  };
  return {
    prod() {
      const socket = random.pick(sockets);
      if (socket.unread < 64) socket.unread += writeSync(socket.peer, 'x');
      if (random.below(8) === 0) port.dissociate(fdSource, socket.fd);
      else if (socket.associated && random.below(4) > 0) return;
      arm(socket);
    },
    receive({ user }) {
      const { socket: index, arming } = user as { socket: number; arming: number };
      assert(!heard.has(arming), 'one arming gave two events');
      heard.add(arming);
      heard.delete(arming - 10_000);
      const socket = sockets[index];
      // An event that was fetched just before a re-arming finds its bytes read by the next one.
      if (socket.unread > 0) socket.unread -= readSync(socket.fd, buffer);
      arm(socket);
    },
    isSettled() {
      for (const socket of sockets) if (!socket.associated) arm(socket);
      return sockets.every(({ unread }) => unread === 0);
    },
    finish: () => sockets.forEach(({ fd, peer }) => [fd, peer].forEach((end) => closeFd(end))),
  };
}

/** Files that grow; an event must follow each one's last write. */
export function fileLoad({ port, random, directory }: Setting): Load {
  const files = Array.from({ length: 4 }, (_, index) => {
    const path = join(directory, `log-${index}`);
    const fd = openSync(path, 'w');
    return { path, fd, sizeSeen: 0, follower: followFile(port, path, FILE_MODIFIED, index) };
  });
  return {
    prod() {
      if (random.below(4) === 0) writeSync(random.pick(files).fd, 'x');
    },
    receive({ user }) {
      const file = files[user as number];
      file.sizeSeen = statSync(file.path).size;
    },
    isSettled: () => files.every(({ fd, sizeSeen }) => fstatSync(fd).size === sizeSeen),
    finish: () => files.forEach(({ fd, follower }) => (follower.close(), closeSync(fd))),
  };
}

/** Reads, some cancelled; each must end once, with the right byte. */
export function aioLoad({ port, random, directory }: Setting): Load {
  const path = join(directory, 'data');
  writeFileSync(path, Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)));
  const fd = openSync(path, 'r');
  const inFlight = new Set<AioRequest>();
  return {
    prod() {
      const options = { fd, buffer: Buffer.alloc(1), position: random.below(256) };
      const request = inFlight.size < 16 && unlessFull(() => aioRead(port, options));
      if (!request) return;
      inFlight.add(request);
      if (random.below(5) === 0) request.cancel();
    },
    receive({ object }) {
      const request = object as AioRequest;
      assert(inFlight.delete(request), 'a request ended twice');
      if (request.status !== 'cancelled')
        assert.equal((request.buffer as Buffer)[0], request.position);
    },
    isSettled: () => inFlight.size === 0,
    finish: () => closeSync(fd),
  };
}
