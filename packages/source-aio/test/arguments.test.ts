import { aioFsync, aioList, aioRead, aioWrite, LIO_WRITE } from '@ports/source-aio';
import { expect, it, onTestFinished } from 'vitest';
import { coded, startScript } from '../../../tools/testing/helpers.js';
import { bytes, Scene } from './suite/scene.js';

function setUp(options = {}) {
  const scene = new Scene();
  onTestFinished(() => scene.end());
  return scene.setUp(options);
}

it.each([
  [{ fd: -1 }, /fd/],
  [{ fd: 1.5 }, /fd/],
  [{ fd: '3' }, /fd/],
  [{ fd: undefined }, /fd/],
  [{ buffer: 'text' }, /buffer/],
  [{ buffer: new ArrayBuffer(1) }, /buffer/],
  [{ position: -1 }, /position/],
  [{ position: NaN }, /position/],
  [{ position: 2n ** 60n }, /position/],
  [{ offset: 0 }, /offset/],
])('refuses the bad input %o', (change, message) => {
  const { port, fd } = setUp();
  expect(() => aioRead(port, { fd, buffer: bytes('x'), ...change })).toThrow(
    coded('EINVAL', message),
  );
  expect(port.stats().reserved).toBe(0);
});

it('refuses a missing port, missing options and a dataOnly that is no boolean', () => {
  const { port, fd } = setUp();
  expect(() => aioFsync(null, { fd })).toThrow(coded('EINVAL', /port/));
  expect(() => aioWrite(port)).toThrow(coded('EINVAL', /fd/));
  expect(() => aioFsync(port, { fd, dataOnly: 1 })).toThrow(coded('EINVAL', /dataOnly/));
});

it('starts none of a list that does not fit or has a malformed entry', () => {
  const { port, fd } = setUp({ maxEvents: 3 });
  const entry = { opcode: LIO_WRITE, fd, buffer: bytes('x') };
  expect(() => aioList(port, [entry, entry, entry])).toThrow(coded('EAGAIN'));
  expect(() => aioList(port, [entry, { ...entry, opcode: 9 }])).toThrow(
    coded('EINVAL', /requests\[1\]\.opcode/),
  );
  for (const requests of [[], Array(4097).fill(entry), entry, [5]]) {
    expect(() => aioList(port, requests)).toThrow(coded('EINVAL', /requests/));
  }
  expect(port.stats().reserved).toBe(0);
});

it('refuses a socket', async () => {
  const { exited } = startScript(`
      import { createPort } from '@ports/core';
      import { aioRead } from '@ports/source-aio';
      aioRead(createPort(), { fd: 0, buffer: Buffer.alloc(1) });`);
  expect((await exited).stderr).toMatch(/ESPIPE: aio_read: fd 0 is a socket/);
});
