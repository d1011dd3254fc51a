import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { startNode, startScript, tempDir, workspaceRoot } from '../../../tools/testing/helpers.js';

const MODULES = join(workspaceRoot, 'node_modules');

/** Bundles a program that loads libc into a directory of its own, and gives what it prints. */
async function runBundle(format, prepare, flags: string[] = []) {
  const directory = tempDir();
  const outfile = join(directory, format === 'esm' ? 'bundle.mjs' : 'bundle.cjs');
  const contents = `
    import { errnoName, libc, loadLibc } from '@ports/sys/libc';
    try {
      loadLibc({ syscall: 'test', feature: 'widgets', otherwise: 'gadgets work' });
      console.log(libc('close')(-1), errnoName());
    } catch (error) {
      console.log(error.message);
    }`;
  const stdin = { contents, resolveDir: workspaceRoot };
  buildSync({ stdin, outfile, format, bundle: true, minify: true, platform: 'node' });
  prepare(join(directory, 'node_modules'));
  return (await startNode([...flags, outfile], { cwd: '/' }).exited).stdout;
}

const installed = (path) => symlinkSync(MODULES, path);

describe.skipIf(process.platform !== 'linux')('koffi', () => {
  it.each(['esm', 'cjs'])('is found beside a minified %s bundle', async (format) => {
    expect(await runBundle(format, installed)).toBe('-1 EBADF\n');
  });

  const withoutBinary = (path) =>
    cpSync(join(MODULES, 'koffi'), join(path, 'koffi'), {
      recursive: true,
      filter: (file) => !/koffi\/(doc|lib|vendor|build)$/.test(file),
    });

  it.each([
    [/not installed.*npm install koffi/, () => {}, []],
    [/binary for linux-.*optional dependencies/, withoutBinary, []],
    [/--allow-addons/, installed, ['--no-addons']],
  ])('is ENOTSUP with the reason %s', async (reason, prepare, flags) => {
    const message = await runBundle('esm', prepare, flags);
    expect(message).toMatch(/^ENOTSUP: test: widgets need the package koffi, .*; gadgets work\n$/);
    expect(message).toMatch(reason);
  });

  it("makes no object after a thread's first use, whichever package comes next", async () => {
    const { stdout, stderr } = await startScript(`
      import { createRequire } from 'node:module';
      import { openPort } from '@ports/shared/process';
      import { fdSource, pipe, POLLOUT } from '@ports/source-fd';
      const options = { directory: '${tempDir()}', create: true, maxEvents: 8, maxBytes: 64 };
      await openPort('first', options).close();
      const koffi = createRequire(process.cwd() + '/')('koffi');
      const forbidden = () => console.log('made an object');
      for (const name of ['view', 'load', 'proto', 'pointer', 'struct']) koffi[name] = forbidden;
      koffi[Object.getOwnPropertySymbols(koffi)[0]].library = { func: forbidden };
      const port = openPort('second', options);
      port.associate(fdSource, pipe()[1], POLLOUT);
      console.log((await port.get()).source);
      await port.close();`).exited;
    expect(stdout + stderr).toBe('fd\n');
  });

  it('leaves no mapping behind when a worker ends', async () => {
    const directory = tempDir();
    const { stdout, stderr } = await startScript(`
      import { once } from 'node:events';
      import { readFileSync } from 'node:fs';
      import { Worker } from 'node:worker_threads';
      const isMapped = () => readFileSync('/proc/self/maps', 'utf8').includes('${directory}');
      const worker = new Worker(\`
        import('@ports/shared/process').then(({ openPort }) => {
          openPort('p', { directory: '${directory}', create: true, maxEvents: 8, maxBytes: 64 }).get();
          require('node:worker_threads').parentPort.postMessage(1);
        })\`, { eval: true, execArgv: [] });
      await once(worker, 'message');
      console.log(isMapped());
      await worker.terminate();
      console.log(isMapped());`).exited;
    expect(stdout + stderr).toBe('true\nfalse\n');
  });
});
