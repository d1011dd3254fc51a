// What a shared port needs of this source: it gives slots with no delivery hook, whose `user` may
// refuse a value, and it waits without the event loop.
import { closeSync, writeSync } from 'node:fs';
import { createPort, defineSource, type SlotInit, type SourceHost } from '@ports/core';
import { closeFd, fdSource, pipe, POLLIN } from '@ports/source-fd';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { coded } from '../../../tools/testing/helpers.js';
import { c } from './suite/scene.js';

function likeShared(host: SourceHost): SourceHost {
  const alloc = (init: SlotInit) => {
    const slot = host.alloc({ ...init, onDeliver: undefined });
    let { user } = slot;
    return Object.defineProperty(slot, 'user', {
      get: () => user,
      set(value) {
        user = structuredClone(value);
      },
    });
  };
  return new Proxy(host, {
    get(_, key: keyof SourceHost) {
      const value = host[key];
      return key === 'alloc' ? alloc : typeof value === 'function' ? value.bind(host) : value;
    },
  });
}

describe.each(['epoll', 'poll'])('%s', (backend) => {
  function setUp() {
    vi.stubEnv('PORTS_FD_BACKEND', backend);
    const port = createPort();
    const source = defineSource({
      ...fdSource,
      attach: (host) => fdSource.attach(likeShared(host)),
    });
    const hooks = port.attach(source) as Required<ReturnType<typeof source.attach>>;
    const [r, w] = pipe();
    onTestFinished(async () => {
      await port.close();
      [r, w].forEach(closeFd);
    });
    return { port, hooks, r, w };
  }

  test('poll harvests without the event loop, and backs off while idle', () => {
    const { port, hooks, r, w } = setUp();
    expect(hooks.poll()).toBe(Infinity);
    hooks.associate(r, POLLIN, 'user');
    const pauses = Array.from({ length: 12 }, () => hooks.poll());
    expect([pauses[0] < 1, pauses[11]]).toEqual([true, 16]);
    writeSync(w, 'x');
    expect(hooks.poll()).toBe(pauses[0]);
    expect(port.tryGet()).toMatchObject({ object: r, events: POLLIN, user: 'user' });
    expect(hooks.dissociate(r)).toBe(false);
  });

  test('a refused user value leaves the association as it was', () => {
    const { port, hooks, r, w } = setUp();
    writeSync(w, 'x');
    hooks.associate(r, POLLIN, 'kept');
    expect(() => hooks.associate(r, 0, () => {})).toThrow(/cloned/);
    expect(port.tryGet()).toMatchObject({ events: POLLIN, user: 'kept' });
  });

  test('a plain close is noticed without the delivery hook', () => {
    const { port, hooks, r, w } = setUp();
    const fd = c.dup(r);
    hooks.associate(fd, POLLIN, 'old');
    closeSync(fd);
    writeSync(w, 'x');
    hooks.poll();
    expect(port.stats()).toMatchObject({ pending: 0, reserved: 0 });
  });
});

test('an unknown backend is refused by name', () => {
  vi.stubEnv('PORTS_FD_BACKEND', 'kqueue');
  using port = createPort();
  expect(() => port.associate(fdSource, 1, 0)).toThrow(coded('EINVAL', /PORTS_FD_BACKEND/));
  expect(port.stats().reserved).toBe(0);
});
