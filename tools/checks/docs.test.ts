import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { typeErrors } from '../testing/compile.js';
import { startNode, workspaceRoot } from '../testing/helpers.js';

const inRoot = (...parts: string[]) => join(workspaceRoot, ...parts);
const read = (path: string) => readFileSync(path, 'utf8');
const packages = readdirSync(inRoot('packages')).map((name) => inRoot('packages', name));
const topics = readdirSync(inRoot('docs')).filter((name) => name.endsWith('.md'));
const pages = [
  inRoot('README.md'),
  inRoot('CONTRIBUTING.md'),
  ...topics.map((name) => inRoot('docs', name)),
  ...packages.map((directory) => join(directory, 'README.md')),
];

it('type-checks every TypeScript sample against the built packages', { timeout: 180_000 }, () => {
  const samples = new Map<string, string>();
  for (const page of pages) {
    const text = read(page);
    for (const { index, 1: code } of text.matchAll(/^```(?:ts|typescript)\n(.*?)^```$/gms)) {
      samples.set(`${page}.line-${text.slice(0, index).split('\n').length}.ts`, code);
    }
  }
  expect(samples.size).toBeGreaterThan(packages.length);

  expect(typeErrors([...samples.keys()], samples)).toBe('');
});

it('lists on the errors page exactly the codes that the source uses', () => {
  // Node has no name for these two.
  const errnoNames = new Set([...Object.keys(constants.errno), 'EBADFD', 'EOWNERDEAD']);
  const used = new Set<string>();
  const visit = (node: ts.Node) => {
    if ((ts.isStringLiteralLike(node) || ts.isIdentifier(node)) && errnoNames.has(node.text)) {
      used.add(node.text);
    }
    ts.forEachChild(node, visit);
  };
  for (const directory of packages) {
    for (const path of ts.sys.readDirectory(join(directory, 'src'), ['.ts'])) {
      visit(ts.createSourceFile(path, read(path), ts.ScriptTarget.Latest));
    }
  }
  const listed = [...read(inRoot('docs/errors.md')).matchAll(/^\| `(E\w+)` \|/gm)].map(
    (row) => row[1],
  );
  expect(listed.sort()).toEqual([...used].sort());
});

it('links only to files and headings that exist', () => {
  const anchorsOf = (path: string) =>
    [...read(path).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) => {
    const prose = read(page).replace(/^```.*?^```$/gms, '');
    return [...prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)]
      .filter(([, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${relative(workspaceRoot, page)}: ${link}`);
  });
  expect(broken).toEqual([]);
});

it('names every page in the README', () => {
  expect(topics.filter((name) => !read(inRoot('README.md')).includes(`(docs/${name})`))).toEqual(
    [],
  );
});

const examples = readdirSync(inRoot('docs/examples')).filter((name) => name.endsWith('.js'));

it.each(examples)('runs the example %s, which checks its own result', async (name) => {
  expect(await startNode([`docs/examples/${name}`]).exited).toMatchObject({ code: 0, stderr: '' });
});
