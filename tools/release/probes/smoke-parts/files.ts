import assert from 'node:assert/strict';
import { appendFileSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expectEvent, newFile, type Parts, USER } from './kit.js';

export const files: Parts = {
  async 'source-file'(port) {
    const { FILE_MODIFIED, followFile, setStatInterval } = await import('@ports/source-file');
    // Otherwise the slow check would hide a runtime whose fs.watch is deaf.
    setStatInterval(port, Infinity);
    const path = newFile('');
    followFile(port, path, FILE_MODIFIED, USER);
    setTimeout(() => writeFileSync(path, 'changed'), 20);
    assert.ok((await expectEvent(port, 'file')).events & FILE_MODIFIED);
  },
  async 'source-file/tree'(port) {
    const { followTree } = await import('@ports/source-file/tree');
    const root = dirname(newFile(''));
    const copy = new Set<string>();
    async function expectTree(...paths: string[]): Promise<void> {
      while ([...copy].sort().join() !== paths.map((path) => join(path)).join()) {
        const event = await port.get({ timeout: 30_000 });
        assert.ok(event?.source === 'tree', `the copy stays at ${[...copy].join()}`);
        if (event.object.change === 'removed') copy.delete(join(event.object.path));
        else copy.add(join(event.object.path));
      }
    }

    await followTree(port, root, { initial: true }).ready;
    await expectTree('file');
    mkdirSync(join(root, 'a', 'b'), { recursive: true });
    await expectTree('a', 'a/b', 'file');
    renameSync(join(root, 'file'), join(root, 'a', 'b', 'moved'));
    await expectTree('a', 'a/b', 'a/b/moved');
    renameSync(join(root, 'a'), join(root, 'c'));
    await expectTree('c', 'c/b', 'c/b/moved');
    // In two steps, since Wine ignores a rename that changes only case.
    renameSync(join(root, 'c', 'b', 'moved'), join(root, 'between'));
    renameSync(join(root, 'between'), join(root, 'c', 'b', 'Moved'));
    await expectTree('c', 'c/b', 'c/b/Moved');
    rmSync(join(root, 'c'), { recursive: true });
    await expectTree();
  },
  async 'source-file/log'(port) {
    const { followLog } = await import('@ports/source-file/log');
    const path = newFile('first\n');
    async function expectText(expected: string): Promise<void> {
      let text = '';
      while (text.length < expected.length) {
        const event = await port.get({ timeout: 30_000 });
        assert.ok(event?.source === 'log', `only ${JSON.stringify(text)} came`);
        text += event.object.data.toString();
      }
      assert.equal(text, expected);
    }

    const log = followLog(port, path, { from: 'start', lines: true });
    await expectText('first\n');
    appendFileSync(path, 'before the rotation\n');
    renameSync(path, `${path}.1`);
    writeFileSync(path, 'after it\n');
    await expectText('before the rotation\nafter it\n');

    const from = log.checkpoint();
    log.close();
    appendFileSync(path, 'while closed\n');
    followLog(port, path, { from, lines: true });
    await expectText('while closed\n');
  },
};
