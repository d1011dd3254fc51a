import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { workspaceRoot } from '../../../tools/testing/helpers.js';
import * as v17 from '../src/unicode/tables/unicode-17.0.0.js';
import * as v3 from '../src/unicode/tables/unicode-3.2.0.js';
import * as v5 from '../src/unicode/tables/unicode-5.0.0.js';

const TABLES = Object.entries({ v3, v5, v17 }).flatMap(([version, tables]) =>
  Object.entries(tables).map(([name, packed]) => ({ name: `${version}.${name}`, packed })),
);
const ALL = TABLES.map(({ name }) => name);

/** For a browser, so that an import of one of Node's modules fails the build. */
function bundle(names: string, entry = '') {
  const contents = `import { ${names} } from '@ports/u8textprep${entry}'; globalThis.kept = { ${names} };`;
  const stdin = { contents, resolveDir: workspaceRoot };
  const options = { stdin, tsconfigRaw: {}, bundle: true, minify: true, write: false };
  return buildSync({ ...options, platform: 'browser', logLevel: 'error' }).outputFiles![0].text;
}

test.each([
  ['U8_UNICODE_LATEST', '', []],
  ['u8Validate', '', []],
  ['u8Strcmp, u8TextprepStr', '', ALL.filter((name) => !name.endsWith('fold'))],
  ['textprep', '', ALL],
  [
    'findCollisions',
    '/collisions',
    ALL.filter((name) => /^v(5|17)\.(upper|classes|canonical)|v17.fold/.test(name)),
  ],
])('a bundle of %s holds only the tables that it can reach', (names, entry, reached) => {
  const code = bundle(names, entry);
  const held = TABLES.filter(({ packed }) => code.includes(packed));
  expect(held.map(({ name }) => name)).toEqual(reached);
  if (reached.length > 0) expect(code).toContain('UNICODE LICENSE');
  else expect(code.length).toBeLessThan(6000);
});

test("works without Node's globals", () => {
  const realm = { TextEncoder, TextDecoder, kept: undefined as never };
  runInNewContext(bundle('textprep, u8Strcmp, u8Validate, U8_VALIDATE_ENTIRE'), realm);
  const { textprep, u8Strcmp, u8Validate, U8_VALIDATE_ENTIRE } = realm.kept;
  const text = 'Vi\u1ec7t \ud55c\u{1f600} '.repeat(3000);
  expect(textprep(text, { form: 'NFD' }) === text.normalize('NFD')).toBe(true);
  expect(textprep(text.normalize('NFD'), { form: 'NFC' }) === text).toBe(true);
  const bytes = Buffer.from(text);
  expect(u8Validate(bytes, U8_VALIDATE_ENTIRE)).toEqual({ length: bytes.length });
  expect(u8Validate(bytes.subarray(0, -2), U8_VALIDATE_ENTIRE).error).toBe('EINVAL');
  expect(u8Strcmp(bytes, Buffer.from(`${text}\0a`), 0, 0, 0)).toEqual({ order: 0 });

  runInNewContext(bundle('findCollisions', '/collisions'), realm);
  expect(realm.kept.findCollisions(['\u00df', Buffer.from('SS')], { for: 'macos' })).toHaveLength(
    1,
  );
});
