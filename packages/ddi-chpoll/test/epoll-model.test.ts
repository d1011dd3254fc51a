import { Epoll, EPOLLET, EPOLLONESHOT, POLLHUP, POLLIN, POLLOUT } from '@ports/ddi-chpoll';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Device } from './device.js';

const DEVICES = 8;
const index = fc.nat(DEVICES - 1);
const condition = fc.constantFrom(POLLIN, POLLOUT, POLLIN | POLLOUT);
const step = fc.oneof(
  fc.record({
    do: fc.constant('set'),
    index,
    bits: condition,
    mode: fc.constantFrom(0, EPOLLET, EPOLLONESHOT),
  }),
  fc.record({ do: fc.constantFrom('raise', 'raise', 'lower', 'delete'), index, bits: condition }),
  fc.record({ do: fc.constant('wait'), max: fc.integer({ min: 1, max: 4 }) }),
  fc.record({ do: fc.constant('peek') }),
);

test('Epoll agrees with a model that scans every member', async () => {
  const property = fc.asyncProperty(
    fc.array(step, { maxLength: 120, size: 'max' }),
    async (steps) => {
      const devices = Array.from(
        { length: DEVICES },
        (_, i) => new Device(0, i % 2 ? 'old' : 'modern'),
      );
      const epoll = new Epoll<number>();
      const members = new Map<number, { rank: number; bits: number; mode: number; due: boolean }>();
      let [ranks, last] = [0, -1];
      const ready = () =>
        [...members]
          .map(([data, member]) => ({
            data,
            member,
            events: devices[data].state & (member.bits | POLLHUP),
          }))
          .filter(({ member, events }) => member.due && events !== 0)
          .sort(
            (a, b) =>
              +(a.member.rank <= last) - +(b.member.rank <= last) || a.member.rank - b.member.rank,
          );

      for (const action of steps) {
        if (action.do === 'peek') {
          expect(epoll.chpoll(POLLIN).revents !== 0).toBe(ready().length > 0);
        } else if (action.do === 'wait') {
          const expected = ready().slice(0, action.max);
          const reports = await epoll.wait({ timeout: 0, max: action.max });
          expect(reports).toEqual(expected.map(({ data, events }) => ({ data, events })));
          for (const { member } of expected) member.due = member.mode === 0;
          last = expected[action.max - 1]?.member.rank ?? -1;
        } else {
          const [device, member] = [devices[action.index], members.get(action.index)];
          if (action.do === 'set') {
            epoll[member ? 'modify' : 'add'](device, action.bits | action.mode, action.index);
            members.set(action.index, { ...action, rank: member?.rank ?? ranks++, due: true });
          } else if (action.do === 'raise') {
            device.raise(action.bits);
            if (member?.mode === EPOLLET && member.bits & action.bits) member.due = true;
          } else if (action.do === 'lower') {
            device.state = 0;
          } else if (members.delete(action.index)) {
            epoll.delete(device);
          }
        }
      }
      epoll.close();
      expect(devices.map((device) => device.pollhead.size)).toEqual(Array(DEVICES).fill(0));
    },
  );
  await fc.assert(property, { numRuns: 300 });
});
