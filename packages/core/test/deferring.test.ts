import { createPort } from '@ports/core';
import { send, sendMany } from '@ports/source-user';
import { expect, it, vi } from 'vitest';
import { coded } from '../../../tools/testing/helpers.js';
import { bits, closing, hostOn } from './behaviour/kit.js';

const open = closing(createPort);

function withDeferredEvent() {
  const port = open();
  const host = hostOn(port);
  const slot = host.alloc();
  host.beforeNextLook(() => slot.send(1));
  expect(slot.queued).toBe(false);
  return { port, host, slot };
}

it.each([
  ['pending', ({ port }) => port.pending],
  ['stats', ({ port }) => port.stats()],
  ['a send', ({ port }) => send(port, 2)],
  ['sendMany', ({ port }) => sendMany(port, 2, [0])],
  ["another slot's send", ({ host }) => host.alloc().send(2)],
  ['watchPort', ({ host }) => host.watchPort(() => {})],
  ['end', ({ port }) => port.end()],
  ['a microtask', () => Promise.resolve()],
])('runs what a source has put off before %s', async (name, look) => {
  const scene = withDeferredEvent();
  const looked = look(scene);
  if (name === 'a microtask') await looked;
  expect(scene.slot.queued).toBe(true);
  expect(scene.port.tryGet().events).toBe(1);
});

it('runs it before a fetch', async () => {
  expect(bits(withDeferredEvent().port.tryGetn())).toEqual([1]);
  expect((await withDeferredEvent().port.get()).events).toBe(1);
});

it('puts nothing off on a port that is watched, and reports what a task throws', () => {
  const port = open();
  const host = hostOn(port);
  host.watchPort(() => {});
  const task = vi.fn(() => {
    throw new Error('cracked');
  });
  host.beforeNextLook(task);
  expect(task).toHaveBeenCalledOnce();
  expect(() => port.tryGet()).toThrow(coded('EIO', /cracked/));
});
