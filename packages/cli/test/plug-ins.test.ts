import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { tempDir } from '../../../tools/testing/helpers.js';
import { parseLines, run } from './run.js';

/** Answers each association with one event that repeats its object and its mask. */
const ECHO = `{ name: 'acme:echo', apiVersion: 1, attach: (host) => ({
  associate: (object, events) => host.alloc({ object, events }).send() }) }`;
const attaching = (body) =>
  `export default { name: 'acme:test', apiVersion: 1, attach(host) { ${body}; return {}; } };`;

function project(files) {
  const cwd = tempDir();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), content);
  }
  return async (...args) => {
    const result = await run(['watch', '--json', '--source', ...args], { cwd });
    return { ...result, lines: parseLines(result.stdout) };
  };
}

const esmOnly = (directory) => ({
  [`${directory}/package.json`]:
    '{ "name": "@acme/echo", "type": "module", "exports": { "import": "./main.js" } }',
  [`${directory}/main.js`]: `export const BIT = 1, echo = ${ECHO};`,
});

it.each([
  ['@acme/echo', esmOnly('node_modules/@acme/echo')],
  ['./plug-in', esmOnly('plug-in')],
  [
    './odd #name%.mjs',
    { 'odd #name%.mjs': `export default ${ECHO}; export const other = ${ECHO};` },
  ],
  ['echo.cjs', { 'echo.cjs': `module.exports = Object.fromEntries([['echo', ${ECHO}]]);` }],
])(
  'loads %s from the working directory, and ends when it has no more to say',
  async (specifier, files) => {
    const { code, lines } = await project(files)(`${specifier}=a=b`);
    expect([code, lines]).toMatchObject([
      0,
      [{ source: 'acme:echo', object: 'a=b', events: 1, flags: [] }],
    ]);
  },
);

it('passes --mask, associates again with --rearm, and offers a number if text is refused', async () => {
  const strict = ECHO.replace('host.alloc({ object,', 'host.alloc({ object: +object.toFixed(),');
  const watch = project({ 'pin.mjs': `export default ${strict}` });
  const { lines } = await watch('./pin.mjs=17', '--mask', '0x6', '--rearm', '--count', '3');
  expect(lines).toMatchObject(Array(3).fill({ object: 17, events: 6 }));
});

it('prints values that JSON cannot hold', async () => {
  const body = `const loop = {}; loop.self = loop;
    for (const user of [loop, 5n, new Map([[1, NaN]]), Buffer.of(255), new Error('no'), Symbol()]) host.post(0, user)`;
  const { lines } = await project({ 'odd.mjs': attaching(body) })('./odd.mjs');
  expect(lines.map(({ user }) => user)).toEqual([
    expect.stringContaining('Circular'),
    '5',
    [[1, 'NaN']],
    { base64: '/w==' },
    { name: 'Error', message: 'no' },
    null,
  ]);
});

it("ends on a plug-in's alert, whatever handles it leaves open", async () => {
  const watch = project({
    'alert.mjs': attaching('setInterval(() => {}, 1000); host.post(1); host.alert(7)'),
  });
  expect(await watch('./alert.mjs')).toMatchObject({
    code: 0,
    lines: [{ events: 7 }, { events: 1 }],
  });
});

it.each([
  ['absent', '', /cannot load source 'absent': Cannot find package/],
  ['./source.mjs', 'export const a = 1', /exports no source/],
  ['./source.mjs', `export const a = ${ECHO}, b = ${ECHO}`, /several sources \(a, b\)/],
  [
    './source.mjs',
    `export default ${ECHO.replace('apiVersion: 1', 'apiVersion: 2')}`,
    /apiVersion.*acme:echo/,
  ],
  ['./source.mjs=x', attaching(''), /has no associations/],
  ['./source.mjs', attaching('host.report(new Error("wire cut"))'), /wire cut/],
])('fails clearly for %s (case %#)', async (specifier, source, message) => {
  expect(await project({ 'source.mjs': source })(specifier)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});
