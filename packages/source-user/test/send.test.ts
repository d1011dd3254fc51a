import { createPort, ksources } from '@ports/core';
import { send, sendn, sendWait, trySend, userSource } from '@ports/source-user';
import { expect, it } from 'vitest';
import { coded } from '../../../tools/testing/helpers.js';

it('passes any 32-bit value, and the very same user', () => {
  const port = createPort();
  const user = { job: 1 };
  const values = [0, -(2 ** 31), 2 ** 31 - 1];
  for (const events of values) send(port, events, user);
  const batch = port.tryGetn();
  expect(batch.map(({ events }) => events)).toEqual(values);
  expect(batch.every((event) => event.user === user)).toBe(true);
});

it.each([2 ** 31, 1.5, NaN, '1', 1n, undefined])('refuses events of %s', async (events) => {
  const port = createPort();
  expect(() => trySend(port, events)).toThrow(coded('EINVAL', /events/));
  await expect(sendWait(port, events)).rejects.toEqual(coded('EINVAL', /events/));
  expect(port.pending).toBe(0);
});

it('sends to every port in a list, past those that fail', async () => {
  const [twice, full, closed] = [createPort(), createPort({ maxEvents: 1 }), createPort()];
  send(full, 0);
  await closed.close();
  expect(sendn([twice, full, closed, {}, twice], 7)).toEqual({
    sent: 2,
    errors: [undefined, coded('EAGAIN'), coded('EBADF'), coded('EINVAL'), undefined],
  });
  expect(twice.pending).toBe(2);
  expect(() => sendn([], 1)).toThrow(coded('EINVAL', /ports/));
});

it('registers only through its register entry', async () => {
  expect(ksources.get('user')).toBeUndefined();
  await import('@ports/source-user/register');
  expect(ksources.get('user')).toBe(userSource);
});
