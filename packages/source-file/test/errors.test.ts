import fs from 'node:fs';
import { join } from 'node:path';
import * as api from '@ports/source-file';
import { expect, test } from 'vitest';
import { coded } from '../../../tools/testing/helpers.js';
import { setUp } from './support.js';

const { FILE_DELETE, FILE_MODIFIED, fileObj, fileSource, followFile, setStatInterval } = api;
const invalid = (name: RegExp) => coded('EINVAL', name);

test('the exports are these, and the flags have their illumos values', () => {
  const anyFunction = expect.any(Function);
  expect({ ...api }).toEqual({
    FILE_ACCESS: 1,
    FILE_MODIFIED: 2,
    FILE_ATTRIB: 4,
    FILE_TRUNC: 0x100000,
    FILE_NOFOLLOW: 0x10000000,
    FILE_DELETE: 0x10,
    FILE_RENAME_TO: 0x20,
    FILE_RENAME_FROM: 0x40,
    UNMOUNTED: 0x20000000,
    MOUNTEDOVER: 0x40000000,
    FILE_EXCEPTION: 0x60000070,
    PORT_SOURCE_FILE: 'file',
    fileSource: expect.objectContaining({ name: 'file' }),
    fileObj: anyFunction,
    followFile: anyFunction,
    setStatInterval: anyFunction,
  });
});

test.each([FILE_DELETE, api.UNMOUNTED, 8, -1, 2.5, NaN, 2 ** 32 + 2, '2', 2n, null, undefined])(
  'the mask %s is refused',
  (mask) => {
    const { port, path } = setUp();
    expect(() => port.associate(fileSource, fileObj(path), mask as never)).toThrow(
      invalid(/events/),
    );
    expect(() => followFile(port, path, mask as never)).toThrow(invalid(/events/));
    expect(port.stats().reserved).toBe(0);
  },
);

test('other wrong arguments are named', () => {
  const { port, path } = setUp();
  for (const bad of [3, null, undefined, {}, 'a\0b', Buffer.of(0), new URL('data:,x')]) {
    expect(() => fileObj(bad as never)).toThrow(invalid(/path/));
    expect(() => followFile(port, bad as never, 0)).toThrow(invalid(/path/));
  }
  for (const bad of [null, true, { folow: false }, { follow: 0 }]) {
    expect(() => fileObj(path, bad as never)).toThrow(invalid(/options|follow/));
  }
  for (const bad of [path, null, { ...fileObj(path) }]) {
    expect(() => port.associate(fileSource, bad as never, 0)).toThrow(invalid(/object.*fileObj/));
    expect(() => port.dissociate(fileSource, bad as never)).toThrow(invalid(/object/));
  }
  const numeric = Object.assign(fileObj(path), { mtime: 0 });
  expect(() => port.associate(fileSource, numeric, 0)).toThrow(invalid(/object.mtime/));
  for (const bad of [0, -1, NaN, '5', null]) {
    expect(() => setStatInterval(port, bad as never)).toThrow(invalid(/interval/));
  }
  expect(() => followFile(path as never, path, 0)).toThrow(invalid(/port/));
});

test('a closed port is EBADF', async () => {
  const { port, path } = setUp();
  await port.close();
  expect(() => followFile(port, path, 0)).toThrow(coded('EBADF'));
  expect(() => setStatInterval(port, 5)).toThrow(coded('EBADF'));
});

test('lookup errors keep their codes', () => {
  const { port, dir, path } = setUp();
  fs.symlinkSync('loop', join(dir, 'loop'));
  const cases = [
    ['', 'ENOENT'],
    [`${path}/below`, 'ENOTDIR'],
    [`${path}/`, 'ENOTDIR'],
    [join(dir, 'loop'), 'ELOOP'],
    [join(dir, 'x'.repeat(300)), 'ENAMETOOLONG'],
  ];
  for (const [bad, code] of cases) {
    expect(() => fileObj(bad)).toThrow(coded(code));
    expect(() => followFile(port, bad, 0)).toThrow(coded(code));
  }
  fs.symlinkSync('nowhere', join(dir, 'dangling'));
  expect(() => fileObj(join(dir, 'dangling'))).toThrow(coded('ENOENT', /dangling/));
  expect(port.stats().reserved).toBe(0);
});

test('a failed restat keeps the stamps', () => {
  const { path } = setUp();
  const file = fileObj(path);
  const before = { ...file };
  fs.unlinkSync(path);
  expect(() => file.restat()).toThrow(coded('ENOENT'));
  expect({ ...file }).toEqual(before);
});

test('control characters in a path are escaped in the message', () => {
  expect(() => fileObj('/\x1b[2J\n\x9b')).toThrow(String.raw`"/\u001b[2J\n\u009b"`);
});

test('a file under /proc, which would never fire, is refused', () => {
  const { port } = setUp();
  const path = '/proc/self/status';
  expect(() => port.associate(fileSource, fileObj(path), FILE_MODIFIED)).toThrow(coded('ENOTSUP'));
  expect(() => followFile(port, path, FILE_MODIFIED)).toThrow(coded('ENOTSUP'));
});
