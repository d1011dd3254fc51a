import { spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { startScript, tempDir, workspaceRoot } from '../../../tools/testing/helpers.js';

const PRELUDE = `
  import assert from 'node:assert/strict';
  import { once } from 'node:events';
  import fs from 'node:fs';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { parentPort, Worker, workerData } from 'node:worker_threads';
  import { createPort } from '@ports/core';
  import { closeFd, fdSource, pipe, POLLIN, POLLOUT } from '@ports/source-fd';
  const openFds = () => fs.readdirSync('/proc/self/fd').length;
  /** The write comes last in its turn, so the event loop has to be woken for it. */
  async function roundTrip(port, [r, w]) {
    port.associate(fdSource, r, POLLIN);
    setTimeout(() => setImmediate(() => fs.writeSync(w, 'x')), 1);
    await port.get();
    fs.readSync(r, Buffer.alloc(1));
  }
  /** Resolves once wakeups come too often to be the background check's: the backend has started. */
  async function warmUp(port, ends) {
    for (let start = -Infinity; performance.now() - start > 900; ) {
      start = performance.now();
      for (let trip = 0; trip < 3; trip++) await roundTrip(port, ends);
    }
  }
`;
const workerWith = (body: string, data = 'undefined') =>
  `new Worker(${JSON.stringify(PRELUDE + body)}, { eval: true, workerData: ${data}, execArgv: ['--input-type=module'] })`;
const CLEAN_EXIT = { code: 0, signal: null, stdout: '', stderr: '' };

describe.each(['epoll', 'poll'])('%s', (backend) => {
  const env = { ...process.env, PORTS_FD_BACKEND: backend };
  const run = (body: string) => startScript(PRELUDE + body, { env }).exited;

  test('an armed descriptor alone keeps the process alive, through garbage collection', async () => {
    const result = await run(`
      const [r, w] = pipe();
      (() => {
        const port = createPort();
        port.associate(fdSource, r, POLLIN, 'woken');
        port.get().then((event) => console.log(event.user));
      })();
      setTimeout(() => (gc(), setTimeout(() => (gc(), fs.writeSync(w, 'x')), 100).unref()), 1);`);
    expect(result).toEqual({ ...CLEAN_EXIT, stdout: 'woken\n' });
  });

  test('queued, spent, dissociated, unreferenced and plainly closed ones do not', async () => {
    const result = await run(`
      const [port, [r, w], [gone]] = [createPort(), pipe(), pipe()];
      await roundTrip(port, pipe());
      port.associate(fdSource, w, POLLOUT);
      port.associate(fdSource, r, POLLIN);
      port.dissociate(fdSource, r);
      createPort().unref().associate(fdSource, r, POLLIN);
      port.associate(fdSource, gone, POLLIN);
      fs.closeSync(gone);`);
    expect(result).toEqual(CLEAN_EXIT);
  });

  test('an idle port leaves the event loop asleep', async () => {
    const result = await run(`
      const [port, ends] = [createPort(), pipe()];
      await warmUp(port, ends);
      port.associate(fdSource, ends[0], POLLIN);
      port.associate(fdSource, ends[1], POLLOUT);
      let turns = 0;
      const count = () => (turns++, setImmediate(count).unref());
      count();
      await sleep(300);
      assert.ok(turns < 20, turns + ' turns');
      process.exit();`);
    expect(result).toEqual(CLEAN_EXIT);
  });

  test('close and detach release every descriptor that the source opened', async () => {
    const result = await run(`
      const ends = pipe();
      const before = openFds();
      const ports = [createPort(), createPort()];
      for (const port of ports) await warmUp(port, ends);
      for (const port of ports) port.associate(fdSource, ends[0], POLLIN);
      assert.ok(openFds() > before);
      await Promise.all(ports.map((port) => port.close()));
      assert.equal(openFds(), before);

      const port = createPort();
      await roundTrip(port, ends);
      port.dissociate(fdSource, ends[0]);
      port.detach(fdSource);
      while (openFds() > before) await sleep(10);`);
    expect(result).toEqual(CLEAN_EXIT);
  });

  test('a worker that ends, exits, throws or is terminated while armed leaks nothing', async () => {
    const worker = workerWith(
      `const [port, { how, ends, busy }] = [createPort(), workerData];
      await warmUp(port, ends);
      port.associate(fdSource, ends[0], POLLIN);
      await sleep(1);
      parentPort.postMessage('armed');
      if (how === 'end') port.unref();
      if (how === 'exit') process.exit();
      if (how === 'throw') throw new Error('failed');
      while (how === 'terminate busy') await roundTrip(port, busy);`,
      '{ how, ends: pairs[2 * index], busy: pairs[2 * index + 1] }',
    );
    const result = await run(`
      const ways = ['end', 'exit', 'throw', 'terminate', 'terminate busy'];
      const pairs = [...ways, ...ways].map(pipe);
      void [process.stdout, process.stderr];
      const before = openFds();
      await Promise.all(ways.map((how, index) => new Promise((resolve) => {
        const worker = ${worker};
        worker.on('error', (error) => assert.equal(error.message, 'failed')).on('exit', resolve);
        worker.on('message', () => how.startsWith('terminate') && worker.terminate());
      })));
      assert.equal(openFds(), before);`);
    expect(result).toEqual(CLEAN_EXIT);
  });

  test('a worker that is the only user of koffi can be terminated in mid-harvest', async () => {
    const worker = workerWith(`
      const [port, [r, w], byte] = [createPort(), pipe(), Buffer.alloc(1)];
      const copies = Array.from({ length: 200 }, () => fs.openSync('/proc/self/fd/' + r));
      await warmUp(port, [r, w]);
      parentPort.postMessage('busy');
      for (;;) {
        for (const fd of copies) port.associate(fdSource, fd, POLLIN);
        fs.writeSync(w, byte);
        await port.getn({ min: copies.length });
        fs.readSync(r, byte);
      }`);
    const result = await run(`
      for (let delay = 1; delay <= 4; delay++) {
        const worker = ${worker};
        await once(worker, 'message');
        await sleep(delay);
        await worker.terminate();
      }`);
    expect(result).toEqual(CLEAN_EXIT);
  });

  test('a worker can be terminated while it sets up port after port', async () => {
    const worker = workerWith(
      `pipe().forEach(closeFd);
      parentPort.postMessage('loaded');
      for (;;) {
        const port = createPort();
        port.associate(fdSource, workerData[0], POLLIN);
        await (process.env.PORTS_FD_BACKEND === 'poll' ? roundTrip(port, workerData) : null);
        await port.close();
      }`,
      'ends',
    );
    const result = await run(`
      const ends = pipe();
      for (let round = 0; round < 8; round++) {
        const worker = ${worker};
        await once(worker, 'message');
        await sleep(round * 8);
        await worker.terminate();
      }`);
    expect(result).toEqual(CLEAN_EXIT);
  });

  // In namespaces of its own, so that nothing outside sees the changes.
  const UNSHARE = ['--map-root-user', '--mount', '--uts'];
  test.runIf(spawnSync('unshare', [...UNSHARE, 'true']).status === 0)(
    'a change that a file in /proc tells of only once is an event',
    () => {
      const input = `${PRELUDE}
        import { execFile, execFileSync } from 'node:child_process';
        import { POLLERR, POLLPRI } from '@ports/source-fd';
        const port = createPort();
        for (const [path, ...change] of [
          ['/proc/self/mounts', 'mount', ['-t', 'tmpfs', 'none', ${JSON.stringify(tempDir())}]],
          ['/proc/sys/kernel/hostname', 'hostname', ['changed']],
        ]) {
          const fd = fs.openSync(path);
          for (let round = 0; round < 4; round++) {
            if (round === 0) execFileSync(...change);
            port.associate(fdSource, fd, POLLPRI);
            if (round > 0) setTimeout(() => (round % 2 ? execFile : execFileSync)(...change), 20);
            assert.equal((await port.get({ timeout: 20_000 }))?.events, POLLPRI | POLLERR);
          }
        }`;
      const command = [...UNSHARE, process.execPath, '--input-type=module'];
      const options = { input, env, cwd: workspaceRoot, encoding: 'utf8' } as const;
      expect(spawnSync('unshare', command, options)).toMatchObject({ status: 0, stderr: '' });
    },
  );

  test("closeFd in a worker keeps Node's own list of descriptors right", async () => {
    const worker = workerWith(`
      for (let round = 0; round < 2; round++) {
        pipe().forEach(closeFd);
        closeFd(fs.openSync('/dev/null'));
      }`);
    expect(await run(`await once(${worker}, 'exit');`)).toEqual(CLEAN_EXIT);
  });

  test("every number in the process is either watched or refused, the event loop's too", async () => {
    const result = await run(`
      const [port, codes] = [createPort(), new Set()];
      for (let fd = 0; fd < 64; fd++) {
        try { port.associate(fdSource, fd, POLLIN); } catch (error) { codes.add(error.code); }
      }
      await sleep(5);
      await port.close();
      console.log([...codes].sort().join());`);
    const stdout = backend === 'epoll' ? 'EBADFD,ELOOP\n' : 'EBADFD\n';
    expect(result).toEqual({ ...CLEAN_EXIT, stdout });
  });

  const runWithFewFds = (body: string) => {
    const command = ['-c', 'ulimit -n 128; exec "$0" --input-type=module', process.execPath];
    const options = { input: PRELUDE + body, env, cwd: workspaceRoot, timeout: 50_000 };
    const { status, signal, stdout, stderr } = spawnSync('sh', command, options);
    return { code: status, signal, stdout: String(stdout), stderr: String(stderr) };
  };
  const EXHAUST = `
    const [port, ends, hoard] = [createPort(), pipe(), []];
    try { for (;;) hoard.push(fs.openSync('/dev/null')); } catch {}
  `;
  const RECOVER = `${EXHAUST}
    assert.throws(() => port.associate(fdSource, ends[0], POLLIN), { code: 'EMFILE', message: /ulimit/ });
    assert.throws(pipe, { code: 'EMFILE' });
    assert.equal(port.stats().reserved, 0);
    hoard.forEach((fd) => fs.closeSync(fd));
    await warmUp(port, ends);
  `;

  test('EMFILE leaves nothing registered, and passes once descriptors are free', () => {
    expect(runWithFewFds(RECOVER)).toEqual(CLEAN_EXIT);
    expect(runWithFewFds(`await once(${workerWith(RECOVER)}, 'exit');`)).toEqual(CLEAN_EXIT);
  });

  test.runIf(backend === 'poll')(
    'a helper thread that cannot start is reported once, and loses nothing',
    () => {
      const result = runWithFewFds(`${EXHAUST}
      hoard.splice(0, 2).forEach((fd) => fs.closeSync(fd));
      port.associate(fdSource, ends[0], POLLIN);
      await assert.rejects(port.get(), { code: 'EMFILE' });
      await roundTrip(port, ends);
      hoard.forEach((fd) => fs.closeSync(fd));
      await roundTrip(port, ends);
      await port.close();`);
      expect(result).toEqual(CLEAN_EXIT);
    },
  );
});

test('koffi is loaded by the first number, and not by devices or ports', async () => {
  const result = await startScript(`${PRELUDE}
    import '@ports/source-fd/register';
    const loaded = () => fs.readFileSync('/proc/self/maps', 'utf8').includes('koffi');
    const port = createPort().unref();
    port.associate('fd', createPort(), POLLIN);
    port.associate('fd', { chpoll: () => ({ revents: 0 }) }, POLLIN);
    assert.equal(loaded(), false);
    port.associate('fd', 1, 0);
    assert.equal(loaded(), true);`).exited;
  expect(result).toEqual(CLEAN_EXIT);
});

test('where the platform is Windows, numbers are ENOTSUP and devices work', async () => {
  const result = await startScript(`${PRELUDE}
    Object.defineProperty(process, 'platform', { value: 'win32' });
    const port = createPort();
    assert.throws(() => port.associate(fdSource, 0, POLLIN), { code: 'ENOTSUP' });
    assert.throws(pipe, { code: 'ENOTSUP' });
    port.associate(fdSource, { chpoll: () => ({ revents: POLLIN }) }, POLLIN);
    assert.equal(port.pending, 1);`).exited;
  expect(result).toEqual(CLEAN_EXIT);
});

test('where poll(2) refuses a device, as on macOS, the error does not call it closed', async () => {
  // Linux gives the same POLLNVAL for a descriptor that only names a path.
  const { stdout } = await startScript(`
    import { openSync } from 'node:fs';
    import { createRequire } from 'node:module';
    createRequire(process.cwd() + '/')('koffi');
    Object.defineProperty(process, 'platform', { value: 'darwin' });
    const { createPort } = await import('@ports/core');
    const { fdSource, POLLIN } = await import('@ports/source-fd');
    const O_PATH = 0o10000000;
    try {
      createPort().associate(fdSource, openSync('/dev/null', O_PATH), POLLIN);
    } catch (error) {
      console.log(error.message);
    }`).exited;
  expect(stdout).toMatch(/^ENOTSUP.*is a terminal or another device.*fromStream/);
});
