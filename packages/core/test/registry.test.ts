import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import {
  createPort,
  defineSource,
  getLimits,
  ksources,
  openPortCount,
  setLimits,
} from '@ports/core';
import { send, trySend } from '@ports/source-user';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { coded } from '../../../tools/testing/helpers.js';
import { closing } from './behaviour/kit.js';

const open = closing(createPort);

function register(name: string, attach = () => ({})) {
  const source = defineSource({ name, apiVersion: 1, attach });
  ksources.register(source);
  onTestFinished(() => void ksources.unregister(name));
  return source;
}

describe('the table of registered sources', () => {
  it('is empty until something registers', () => {
    expect([...ksources]).toEqual([]);
  });

  it('fills new ports, and reaches older ones on first use', () => {
    const older = open();
    const associate = vi.fn();
    const source = register('test:a', () => ({ associate }));
    expect([ksources.get('test:a'), ...ksources]).toEqual([source, source]);
    expect([older.stats().sources, open().stats().sources]).toEqual([[], ['test:a']]);
    older.associate('test:a', 'pin', 1);
    expect(associate).toHaveBeenCalledOnce();
    expect([ksources.unregister('test:a'), ksources.unregister('test:a')]).toEqual([true, false]);
    expect([older.stats().sources, open().stats().sources]).toEqual([['test:a'], []]);
  });

  it('refuses a second source of one name, but not a repeat', () => {
    const source = register('test:a');
    ksources.register(source);
    expect(() => ksources.register({ ...source })).toThrow(coded('EEXIST', /test:a/));
  });

  it('refuses another API version, naming the plug-in and both versions', () => {
    const future = { name: 'acme:gpio', apiVersion: 2, attach: () => ({}) };
    for (const use of [defineSource, ksources.register, (source) => open().attach(source)]) {
      expect(() => use(future)).toThrow(coded('EINVAL', /acme:gpio.* 1\b.* 2$/));
    }
  });

  it('leaves no port open when a registered source fails to attach', () => {
    const close = vi.fn();
    register('test:good', () => ({ close }));
    register('test:bad', () => undefined);
    const before = openPortCount();
    expect(() => createPort()).toThrow(coded('EINVAL', /test:bad/));
    expect(openPortCount()).toBe(before);
    expect(close).toHaveBeenCalledOnce();
  });
});

describe('limits', () => {
  it('bound the open ports and set the default capacity', async () => {
    const defaults = getLimits();
    expect(defaults).toEqual({ maxPorts: 8192, maxEvents: 65536 });
    onTestFinished(() => setLimits(defaults));
    setLimits({ maxPorts: openPortCount() + 1, maxEvents: 3 });
    const port = open();
    expect(port.stats().maxEvents).toBe(3);
    expect(() => createPort()).toThrow(coded('EAGAIN', /setLimits/));
    await port.close();
    expect(open({ maxEvents: 2 ** 31 - 1 }).stats().maxEvents).toBe(2 ** 31 - 1);
  });

  it('change together or not at all', () => {
    expect(() => setLimits({ maxPorts: 1, maxEvents: 0 })).toThrow(coded('EINVAL', /maxEvents/));
    expect(getLimits().maxPorts).toBe(8192);
  });
});

it('traces sends, deliveries and refusals', () => {
  const port = open({ maxEvents: 1 });
  const trace = [];
  const record = (message, name) => trace.push([name, message]);
  for (const name of ['ports:send', 'ports:full', 'ports:deliver']) {
    subscribe(name, record);
    onTestFinished(() => void unsubscribe(name, record));
  }
  send(port, 1);
  trySend(port, 2);
  const events = port.tryGetn();
  expect(trace).toEqual([
    ['ports:send', { port, source: 'user', events: 1 }],
    ['ports:full', { port, source: 'user', bound: 'maxEvents' }],
    ['ports:deliver', { port, events }],
  ]);
});
