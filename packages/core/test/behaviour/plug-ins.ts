import { defineSource } from '@ports/core';
import { send, userSource } from '@ports/source-user';
import { expect, it, vi } from 'vitest';
import { coded, turn } from '../../../../tools/testing/helpers.js';
import { bits, hostOn, type PortFactory, sendAll, track } from './kit.js';

const boom = () => {
  throw new Error('boom');
};

export function plugIns(open: PortFactory) {
  it('queues a slot once, and frees it on delivery unless it is kept', () => {
    const port = open();
    const host = hostOn(port);
    const [once, kept] = [host.alloc(), host.alloc({ keep: true })];
    once.send(1);
    kept.send(2);
    once.send(3);
    expect(bits(port.tryGetn())).toEqual([1, 2]);
    expect(port.stats().reserved).toBe(1);
    once.send(4);
    kept.send();
    expect([once.queued, kept.queued]).toEqual([false, true]);
    expect(bits(port.tryGetn())).toEqual([2]);
    kept.free();
  });

  it('removes a withdrawn or freed event at once', () => {
    const port = open();
    const host = hostOn(port);
    const [withdrawn, freed] = [host.alloc(), host.alloc()];
    withdrawn.send(1);
    freed.send(2);
    send(port, 3);
    expect([withdrawn.withdraw(), withdrawn.withdraw()]).toEqual([true, false]);
    freed.free();
    freed.free();
    expect(port.stats()).toMatchObject({ pending: 1, reserved: 2 });
    withdrawn.send();
    expect(bits(port.tryGetn())).toEqual([3, 1]);
  });

  it('delivers what onDeliver returns, and lets it send a kept slot again', () => {
    const port = open();
    const slot = hostOn(port).alloc({
      keep: true,
      onDeliver({ events }) {
        expect(slot.queued).toBe(false);
        if (events === 1) slot.send(2);
        return events * 10;
      },
    });
    slot.send(1);
    send(port, 5);
    expect(bits(port.tryGetn())).toEqual([10, 5]);
    expect(bits(port.tryGetn())).toEqual([20]);
    slot.free();
  });

  it('passes over a refused entry, which keeps its place', async () => {
    const port = open();
    let willing = false;
    const slot = hostOn(port).alloc({ onDeliver: () => (willing ? undefined : false) });
    slot.send(1);
    const wait = track(port.get());
    await turn();
    expect(wait.settled).toBe(false);
    sendAll(port, 2, 3);
    await turn();
    expect(wait.value?.events).toBe(2);
    willing = true;
    expect(bits(port.tryGetn())).toEqual([1, 3]);
  });

  it('offers a refused entry to waiters when it is sent again', async () => {
    const port = open();
    let willing = false;
    const slot = hostOn(port).alloc({ onDeliver: () => (willing ? undefined : false) });
    slot.send(1);
    const wait = port.get();
    await turn();
    willing = true;
    slot.send();
    expect((await wait).events).toBe(1);
  });

  it('lets a hook free its own slot and those behind it', () => {
    const port = open();
    const host = hostOn(port);
    const first = host.alloc({ keep: true, onDeliver: () => void [first.free(), second.free()] });
    const second = host.alloc();
    first.send(1);
    second.send(2);
    send(port, 3);
    expect(bits(port.tryGetn())).toEqual([1, 3]);
    expect(port.stats().reserved).toBe(0);
  });

  it('fills the batch past an entry that frees itself and refuses', async () => {
    const port = open();
    const stale = hostOn(port).alloc({ onDeliver: () => (stale.free(), false) });
    const wait = port.get();
    stale.send(1);
    send(port, 2);
    expect((await wait).events).toBe(2);
  });

  it('lets a hook fetch', () => {
    const port = open();
    const host = hostOn(port);
    host.alloc({ onDeliver: () => port.tryGet()?.events }).send(1);
    host.alloc().send(2);
    send(port, 3);
    expect(bits(port.tryGetn(1))).toEqual([2]);
    expect(bits(port.tryGetn())).toEqual([3]);
  });

  it('loses no event to a hook that throws, and fails the next fetch with its error', async () => {
    const port = open();
    send(port, 1);
    hostOn(port).alloc({ onDeliver: boom }).send(2);
    sendAll(port, 3, 4);
    expect(bits(await port.getn({ max: 3 }))).toEqual([1, 2, 3]);
    await expect(port.get()).rejects.toEqual(coded('EIO', /test:probe.*boom/));
    expect((await port.get()).events).toBe(4);
  });

  it('does not let a plain get pass a reported error', async () => {
    const port = open();
    sendAll(port, 1, 2);
    await port.get();
    hostOn(port).report(new Error('boom'));
    await expect(port.get()).rejects.toEqual(coded('EIO'));
  });

  it('fails a waiting fetch with a reported error', async () => {
    const port = open();
    const wait = port.get();
    const cause = new Error('lost the device');
    hostOn(port).report(cause);
    await expect(wait).rejects.toMatchObject({ code: 'EIO', cause });
  });

  it('closes in order: waiters, hooks, queued events, and then waits for slots', async () => {
    const port = open();
    const log: string[] = [];
    const host = hostOn(port, {
      close: () => void log.push(`hook, ${port.stats().waiters} waiting`),
    });
    const onDiscard = ({ events }) => void log.push(`discard ${events}`);
    host.alloc({ keep: true, onDiscard }).send(1);
    const [late, idle] = [host.alloc({ onDiscard }), host.alloc({ onDiscard })];
    track(port.getn({ min: 5 }));
    const closed = track(port.close());
    expect(() => host.alloc()).toThrow(coded('EBADF'));
    late.send(2);
    await turn();
    expect(closed.settled).toBe(false);
    idle.free();
    await turn();
    expect(closed).toEqual({ settled: true, value: undefined });
    expect(log).toEqual(['hook, 0 waiting', 'discard 1', 'discard 2']);
  });

  it('finishes closing when a close hook throws, and then rejects', async () => {
    const port = open();
    const close = vi.fn();
    const abandoned = hostOn(port, { close: boom }).alloc();
    hostOn(port, { close }, 'test:other');
    await expect(port.close()).rejects.toEqual(coded('EIO', /test:probe.*boom/));
    abandoned.free();
    expect(close).toHaveBeenCalledOnce();
  });

  it('takes back what a failed attach had reserved', () => {
    const port = open();
    const attach = (host) => {
      host.alloc();
      host.alloc().send();
      return boom();
    };
    expect(() => port.attach({ name: 'test:broken', apiVersion: 1, attach })).toThrow('boom');
    expect(port.stats()).toMatchObject({ reserved: 0, pending: 0, sources: [] });
  });

  it('counts attachments, and drops a source without running its hook', async () => {
    const port = open();
    const close = vi.fn();
    const source = defineSource({
      name: 'test:a',
      apiVersion: 1,
      attach: (host) => ({ host, close }),
    });
    const state = port.attach(source);
    expect(port.attach('test:a')).toBe(state);
    const slot = state.host.alloc();
    port.detach(source);
    expect(() => port.detach(source)).toThrow(coded('EBUSY'));
    slot.free();
    port.detach(source);
    expect(() => port.detach(source)).toThrow(coded('EINVAL'));
    expect(() => state.host.alloc()).toThrow(coded('EBADF'));
    await port.close();
    expect(close).not.toHaveBeenCalled();
  });

  it('passes associations to their source', () => {
    const port = open();
    const hooks = { associate: vi.fn(), dissociate: (object) => object === 'pin' };
    const source = defineSource({ name: 'test:a', apiVersion: 1, attach: () => hooks });
    port.associate(source, 'pin', 3, 'cookie');
    expect(hooks.associate).toHaveBeenCalledWith('pin', 3, 'cookie');
    expect([port.dissociate('test:a', 'pin'), port.dissociate(source, 'x')]).toEqual([true, false]);
    expect(() => port.associate(userSource, 1, 1)).toThrow(coded('EINVAL', /"user"/));
    expect(() => port.associate('unknown', 1, 1)).toThrow(coded('EINVAL', /unknown/));
    expect(() => port.associate(source, 'pin', 0.5)).toThrow(coded('EINVAL', /events/));
  });

  it('tells a watcher of each queued event and of freed room, until it stops', () => {
    const port = open();
    const host = hostOn(port);
    const seen: string[] = [];
    const stop = host.watchPort((activity) => seen.push(activity));
    send(port, 1);
    host.alloc().send();
    expect(seen).toEqual(['event', 'event']);
    port.tryGet();
    expect(seen.slice(2)).toEqual(['room']);
    stop();
    send(port, 1);
    expect(seen).toHaveLength(3);
  });
}
