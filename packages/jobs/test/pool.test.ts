import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { createPool } from '@ports/jobs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { coded, startScript, tempDir, until } from '../../../tools/testing/helpers.js';
import { HANDLER, notebook, range } from './kit.js';

/** A process whose parent is gone may stay a zombie where nothing reaps it. */
function isRunning(pid: number) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return false;
  }
}

describe.each(['thread', 'process'])('a pool of %s workers', (runtime) => {
  function open(size: number, module = HANDLER) {
    const pool = createPool(module, { size, runtime });
    onTestFinished(() => pool.close());
    return pool;
  }

  const startOwner = (body: string) =>
    startScript(`
      import { createPool } from '@ports/jobs';
      const pool = createPool('${HANDLER}', { size: 1, runtime: '${runtime}' });
      ${body}
    `);

  test('gives results and errors, and jobs to the worker that is free', async () => {
    const pool = open(2);
    const { path, go } = notebook();
    const slow = pool.run({ do: 'blockFor', path });
    const others = await Promise.all(range(50).map(() => pool.run({ do: 'who' })));
    await expect(pool.run({ do: 'fail' })).rejects.toEqual(coded('E_RANGE'));
    expect(inspect(pool, { breakLength: Infinity })).toMatch(
      /^Pool .* workers: 2, jobs: 1, closed: false/,
    );
    go();
    expect(others).not.toContain(await slow);
  });

  test('replaces a worker that dies, and gives up on a job that kills five', async () => {
    const pool = open(2);
    const { log, count } = notebook();
    const results = [pool.run({ do: 'dieFirst' }), pool.run({ do: 'die', log }).catch((e) => e)];
    expect([await Promise.all(results), count('die')]).toEqual([[2, coded('EOWNERDEAD')], 5]);
  });

  test('replaces a worker that stays in a job past its time-out, and no other', async () => {
    const pool = open(1);
    const { log, count } = notebook();
    const overstay = async (how: string) => {
      for (let timeout = 50; count(how) === 0; timeout *= 2) {
        await expect(pool.run({ do: how, log }, { timeout })).rejects.toEqual(coded('ETIMEDOUT'));
      }
      return pool.run({ do: 'who' });
    };
    const first = await pool.run({ do: 'who' });
    expect(await overstay('heed')).toBe(first);
    expect(await overstay('spin')).not.toBe(first);
    expect(count('spin')).toBe(1);
  });

  test('close finishes the jobs that it has, and takes no more', async () => {
    const pool = open(2);
    const results = range(6).map((value) => pool.run({ do: 'sleep', time: 5, value }));
    const closing = pool[Symbol.asyncDispose]();
    await expect(pool.run({ do: 'who' })).rejects.toEqual(coded('EBADF'));
    await closing;
    expect(await Promise.all(results)).toEqual(range(6));
    expect(inspect(pool)).toContain('workers: 0');
  });

  test('fails its jobs with what keeps the module from loading, until that is mended', async () => {
    const module = join(tempDir(), 'work.mjs');
    const pool = open(1, module);
    await expect(pool.run(1)).rejects.toEqual(coded('ERR_MODULE_NOT_FOUND'));
    const faults = {
      'export default (': expect.objectContaining({ name: 'SyntaxError' }),
      'export const work = 1': coded('EINVAL', /default export/),
      [`import { createPool } from '${new URL('../dist/index.js', import.meta.url)}'; createPool(import.meta.url)`]:
        coded('EINVAL', /pool of itself/),
      'process.exit()': coded('EOWNERDEAD', /while they load/),
    };
    for (const [text, error] of Object.entries(faults)) {
      writeFileSync(module, text);
      await expect(pool.run(1)).rejects.toEqual(error);
    }
    writeFileSync(module, 'let runs = 0; export default () => ++runs');
    expect(await pool.run(1)).toBe(1);
  });

  test('does not keep the process alive when idle, and loses no output at close', async () => {
    const idle = startOwner(
      `console.log(await pool.run({ do: 'sleep', time: 20, value: 'done' }))`,
    );
    const closed = startOwner(`
      for (let value = 0; value < 100; value++) pool.run({ do: 'print', value });
      await pool.close();
    `);
    expect(await idle.exited).toMatchObject({ code: 0, stdout: 'done\n', stderr: '' });
    const stdout = `${range(100).join('\n')}\n`;
    expect(await closed.exited).toMatchObject({ code: 0, stdout, stderr: '' });
  });

  test.runIf(runtime === 'process')(
    'leaves no worker and no file when its owner is killed',
    async () => {
      const { log, count } = notebook();
      const { child } = startOwner(`await pool.run({ do: 'spin', log: '${log}' })`);
      await until(() => count('spin') === 1);
      const pid = parseInt(readFileSync(log, 'utf8').split(' ')[1]);
      const [directory] = /\/dev\/shm\/ports-pool-\w+/.exec(
        readFileSync(`/proc/${pid}/maps`, 'utf8'),
      );
      child.kill('SIGKILL');
      await until(() => !isRunning(pid));
      expect(existsSync(directory)).toBe(false);
    },
  );
});

test('a pool of threads loads no native code', async () => {
  const { exited } = startScript(`
    import { readFileSync } from 'node:fs';
    import { createPool } from '@ports/jobs';
    Object.defineProperty(process, 'platform', { value: 'win32' });
    console.log(await createPool('${HANDLER}', { size: 1 }).run({ do: 'echo', value: 'ran' }));
    try {
      createPool('${HANDLER}', { runtime: 'process' });
    } catch (error) {
      console.log(error.code);
    }
    console.log(readFileSync('/proc/self/maps', 'utf8').includes('koffi'));
  `);
  expect(await exited).toMatchObject({ code: 0, stdout: 'ran\nENOTSUP\nfalse\n', stderr: '' });
});

test('wrong arguments are refused by name', () => {
  for (const module of ['./work.js', '', 5, undefined, () => {}]) {
    expect(() => createPool(module)).toThrow(coded('EINVAL', /moduleUrl/));
  }
  const wrong = { size: [0, 1.5, 256, '2', null], runtime: ['threads', null], sise: [1] };
  for (const [name, values] of Object.entries(wrong)) {
    for (const value of values) {
      expect(() => createPool(HANDLER, { [name]: value })).toThrow(
        coded('EINVAL', new RegExp(name)),
      );
    }
  }
});
