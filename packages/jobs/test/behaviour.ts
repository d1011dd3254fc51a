// What `request`, `submit` and `serve` do on every kind of queue.
import { getEventListeners, once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { inspect } from 'node:util';
import { request, serve, submit } from '@ports/jobs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { coded, turn, until } from '../../../tools/testing/helpers.js';
import handle from './handler.js';
import { ACK_WAIT, MAX_BYTES, notebook, range } from './kit.js';

const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

export function behaviour(open) {
  test('values go and come back as a structured clone would give them', async () => {
    const { queue, startServer } = await open();
    await startServer();
    const kinds = { withMap: true, withSet: true, withDate: true, withBigInt: true };
    const values = fc.sample(fc.anything(kinds), 60);
    const echo = (value) => request(queue, { do: 'echo', value });
    expect(await Promise.all(values.map(echo))).toEqual(structuredClone(values));
    for (const value of [undefined, null, -0, NaN, '\ud800', Buffer.from('a'), Uint16Array.of(1)]) {
      expect(await echo(value)).toStrictEqual(value);
    }
  });

  test('an error arrives with its class, name, message, code, stack, cause and fields', async () => {
    const { queue, serveHere } = await open();
    class QuotaError extends RangeError {
      get name() {
        return 'QuotaError';
      }
    }
    const cause = new AggregateError([Object.assign(new TypeError('inner'), { errno: 5 })], 'all');
    const error = new QuotaError('over', { cause });
    Object.assign(error, { code: 'E_QUOTA', at: new Date(5), retry() {}, self: error });
    const thrown = [error, 'text', undefined, new DOMException('gone', 'NotFoundError')];
    serveHere((index) => Promise.reject(thrown[index]));

    const [got, ...others] = await Promise.all(range(4).map((n) => failureOf(request(queue, n))));
    expect(got).toBeInstanceOf(RangeError);
    expect([got.name, got.message, got.stack]).toEqual(['QuotaError', 'over', error.stack]);
    const fields = { at: new Date(5), retry: '[Function: retry]', self: '[Circular]' };
    expect({ ...got }).toEqual({ code: 'E_QUOTA', ...fields });
    expect(got.cause.errors[0]).toBeInstanceOf(TypeError);
    expect(got.cause.errors[0].errno).toBe(5);
    expect(others.slice(0, 2)).toEqual(['text', undefined]);
    expect([others[2].name, others[2].message, others[2].code]).toEqual([
      'NotFoundError',
      'gone',
      8,
    ]);
  });

  test('any mix of outcomes and concurrency runs each job once, and settles it its own way', async () => {
    const { queue, held } = await open(8);
    const job = fc.record({ awaited: fc.boolean(), fails: fc.boolean(), slow: fc.boolean() });
    const plan = [fc.array(job, { maxLength: 20 }), fc.integer({ min: 1, max: 5 })];
    const property = fc.asyncProperty(...plan, async (jobs, concurrency) => {
      const [ran, unheard] = [[], []];
      let [running, most] = [0, 0];
      const handler = async ({ index, fails, slow }) => {
        ran.push(index);
        most = Math.max(most, ++running);
        if (slow) await turn();
        running--;
        if (fails) throw new Error(`${index}`);
        return index;
      };
      const onError = (error, { index }) => unheard.push([Number(error.message), index]);
      const server = serve(queue, handler, { concurrency, onError });
      const outcomes = await Promise.all(
        jobs.map((each, index) =>
          (each.awaited ? request : submit)(queue, { ...each, index }).catch((e) => e.message),
        ),
      );
      await until(async () => (await held()) === 0);
      await server.close();
      const indices = range(jobs.length);
      expect(outcomes).toEqual(
        jobs.map((j, n) => (j.awaited ? (j.fails ? `${n}` : n) : undefined)),
      );
      expect(ran.sort((a, b) => a - b)).toEqual(indices);
      expect(unheard.sort((a, b) => a[0] - b[0])).toEqual(
        indices.filter((n) => jobs[n].fails && !jobs[n].awaited).map((n) => [n, n]),
      );
      expect(most).toBeLessThanOrEqual(concurrency);
    });
    await fc.assert(property, { numRuns: 12 });
  });

  test('what is too large or cannot be copied fails its own request and no other', async () => {
    const { queue, serveHere } = await open();
    const results = {
      large: () => Buffer.alloc(MAX_BYTES + 1),
      function: () => ({ run() {} }),
      loud: () => Promise.reject(new Error('x'.repeat(MAX_BYTES))),
      fitting: () => Buffer.alloc(MAX_BYTES - 1000, 1),
    };
    serveHere((kind) => results[kind]());
    const [large, uncopied, loud, fitting] = await Promise.allSettled(
      Object.keys(results).map((kind) => request(queue, kind)),
    );
    expect(large.reason).toEqual(coded('EMSGSIZE', /result/));
    expect(uncopied.reason).toEqual(coded('EINVAL', /result/));
    expect(loud.reason).toEqual(coded('EMSGSIZE', /error/));
    expect(fitting.value.equals(results.fitting())).toBe(true);
    for (const call of [request, submit]) {
      await expect(call(queue, results.large())).rejects.toEqual(coded('EMSGSIZE'));
      await expect(call(queue, results.function())).rejects.toEqual(coded('EINVAL'));
    }
  });

  test('a full queue makes callers wait, in order, and those that give up send nothing', async () => {
    const { queue, serveHere, held } = await open(2);
    await Promise.all([submit(queue, 0), submit(queue, 1)]);
    let isSubmitted = false;
    const waiting = [submit(queue, 2).then(() => (isSubmitted = true)), request(queue, 3)];
    const signal = AbortSignal.timeout(30);
    const dropped = [submit(queue, 'a', { signal }), request(queue, 'b', { timeout: 60 })];
    const reasons = await Promise.all(dropped.map(failureOf));
    expect([reasons, isSubmitted]).toEqual([[signal.reason, coded('ETIMEDOUT')], false]);

    const ran = [];
    serveHere((job) => ran.push(job));
    await Promise.all([...waiting, request(queue, 4)]);
    await until(async () => (await held()) === 0);
    expect(ran).toEqual(range(5));
  });

  test('a job that timed out or was aborted before it started is skipped', async () => {
    const { queue, startServer, held } = await open();
    const { log, count } = notebook();
    const aborter = new AbortController();
    const { signal } = aborter;
    const aborted = range(20).map(() => failureOf(request(queue, { do: 'who', log }, { signal })));
    const start = performance.now();
    const late = request(queue, { do: 'who', log }, { timeout: 30 });
    await expect(late).rejects.toEqual(coded('ETIMEDOUT'));
    expect(performance.now() - start).toBeGreaterThanOrEqual(30);
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    aborter.abort('enough');
    expect(new Set(await Promise.all(aborted))).toEqual(new Set(['enough']));
    expect(getEventListeners(signal, 'abort')).toEqual([]);
    await expect(request(queue, { do: 'who', log }, { signal })).rejects.toBe('enough');

    await startServer();
    await request(queue, { do: 'echo' }, { timeout: 2 ** 40 });
    await until(async () => (await held()) === 0);
    expect(count('who')).toBe(0);
  });

  test("a time-out or an abort reaches the running handler's signal", async () => {
    const { queue, startServer } = await open();
    const { log, count } = notebook();
    await startServer();
    const aborter = new AbortController();
    const aborted = failureOf(request(queue, { do: 'heed', log }, { signal: aborter.signal }));
    await until(() => count('heed') === 1);
    aborter.abort();
    expect(await aborted).toBe(aborter.signal.reason);
    await until(() => count('aborted') === 1);
    // On a busy machine a short time-out may pass before the job starts.
    for (let timeout = 50; count('heed') < 2; timeout *= 2) {
      await expect(request(queue, { do: 'heed', log }, { timeout })).rejects.toEqual(
        coded('ETIMEDOUT'),
      );
    }
    await until(() => count('aborted') === count('heed'));
  });

  test('after an abort, onError hears of a failure but not of the echo of the signal', async () => {
    const { queue, serveHere } = await open();
    const [errors, aborters] = [[], [new AbortController(), new AbortController()]];
    const handler = async (index, { signal }) => {
      aborters[index].abort();
      if (index === 0) await setTimeout(60_000, undefined, { signal });
      if (!signal.aborted) await once(signal, 'abort');
      throw new Error('could not undo');
    };
    serveHere(handler, { onError: (error) => errors.push(error.message) });
    await Promise.allSettled(aborters.map(({ signal }, n) => request(queue, n, { signal })));
    await until(() => errors.length > 0);
    expect(errors).toEqual(['could not undo']);
  });

  test('the job of a server that is killed runs again, and its request settles', async () => {
    const { queue, startServer, serveHere } = await open();
    const { log, count } = notebook();
    const victim = await startServer();
    const result = request(queue, { do: 'hangFirst', log });
    await until(() => count('hangFirst') === 1);
    serveHere(handle);
    await victim.kill();
    expect([await result, count('hangFirst')]).toEqual([2, 2]);
  });

  test.each([
    [{ maxDeliveries: 1, concurrency: 1 }, 1],
    [{ maxDeliveries: 3, concurrency: 4 }, 3],
  ])(
    'a job that kills servers with %o fails after %i, and none beside it',
    async (options, deaths) => {
      const { queue, supervise } = await open();
      const { log, count } = notebook();
      const beside = () => request(queue, { do: 'sleep', time: 60, value: 'spared' });
      const results = [
        beside(),
        failureOf(request(queue, { do: 'dieSoon', log })),
        beside(),
        beside(),
      ];
      void supervise(options);
      const expected = ['spared', coded('EOWNERDEAD'), 'spared', 'spared'];
      expect([await Promise.all(results), count('dieSoon')]).toEqual([expected, deaths]);
    },
  );

  test('a job that must run alone gets its turn ahead of a backlog', async () => {
    const { queue, startServer, serveHere } = await open();
    const { log, count } = notebook();
    const victim = await startServer();
    const suspect = request(queue, { do: 'hangFirst', log });
    await until(() => count('hangFirst') === 1);
    let [running, company, isSettled] = [0, undefined, false];
    const handler = async (job, context) => {
      if (job.do === 'hangFirst') company = running;
      running++;
      await setTimeout(70);
      running--;
      return handle(job, context);
    };
    // Two servers of one thread die together, so both must stand aside.
    for (const concurrency of [1, 2]) serveHere(handler, { concurrency, maxDeliveries: 2 });
    const load = range(6).map(async () => {
      while (!isSettled) await request(queue, { do: 'echo' });
    });
    await victim.kill();
    expect([await suspect, company]).toEqual([2, 0]);
    isSettled = true;
    await Promise.all(load);
  });

  test.each(['waitFor', 'blockFor'])(
    'a slow job (%s) delays no other, and runs once',
    async (how) => {
      const { queue, startServer } = await open();
      const { log, path, count, go } = notebook();
      const concurrency = how === 'blockFor' ? 4 : 1;
      await Promise.all([startServer({ concurrency }), startServer({ concurrency })]);
      const slow = request(queue, { do: how, path, log });
      const others = await Promise.all(range(20).map(() => request(queue, { do: 'who' })));
      // Well past the time after which a broker gives a silent server's job to another.
      await request(queue, { do: 'sleep', time: 1.5 * ACK_WAIT });
      go();
      expect(others).not.toContain(await slow);
      expect(count(how)).toBe(1);
    },
  );

  test('close takes no more, and resolves when its jobs have answered', async () => {
    const { queue, serveHere, held } = await open();
    const releases = [];
    const hold = (job) => new Promise((resolve) => releases.push(() => resolve(job)));
    const server = serveHere(hold, { concurrency: 2 });
    const results = range(3).map((job) => request(queue, job));
    await until(() => releases.length === 2);
    let isClosed = false;
    const closing = server[Symbol.asyncDispose]().then(() => (isClosed = true));
    await turn();
    expect(inspect(server, { breakLength: Infinity })).toBe(
      'JobServer { running: 2, concurrency: 2, maxDeliveries: 5, closed: true }',
    );
    expect(isClosed).toBe(false);
    for (const release of releases) release();
    await Promise.all([closing, server.close()]);
    await until(async () => (await held()) === 1);
    serveHere((job, { deliveries }) => [job, deliveries]);
    expect([await Promise.all(results), releases.length]).toEqual([[0, 1, [2, 1]], 2]);
  });

  test('a rolling restart of all servers under load fails and repeats no request', async () => {
    const { queue, startServer } = await open();
    const { log, count } = notebook();
    const options = { concurrency: 3, maxDeliveries: 1 };
    const servers = await Promise.all([startServer(options), startServer(options)]);
    let [made, isDone] = [0, false];
    const load = range(16).map(async () => {
      while (!isDone) {
        const value = made++;
        expect(await request(queue, { do: 'sleep', time: 1, value, log })).toBe(value);
      }
    });
    for (const server of servers) {
      await server.stop();
      await startServer(options);
    }
    isDone = true;
    await Promise.all(load);
    expect(count('sleep')).toBe(made);
  });

  test('a requester that is killed holds up no server, and leaves no file', async () => {
    const { queue, startRequester, serveHere, held, files } = await open();
    const { log, path, count, go } = notebook();
    const before = files?.();
    const errors = [];
    serveHere(handle, { onError: (error) => errors.push(error.code) });
    const large = { do: 'fill', size: 600_000 };
    const jobs = [large, { do: 'waitFor', path, log }, large, { do: 'fail' }];
    const requester = await startRequester(jobs);
    await until(async () => count('waitFor') === 1 && (await held()) === 3);
    await requester.kill();
    go();
    await until(async () => (await held()) === 0);
    expect(errors).toEqual(['E_RANGE']);
    await until(() => `${files?.()}` === `${before}`);
    expect(await request(queue, { do: 'echo', value: 1 })).toBe(1);
  });

  test('a requester that stops reading holds up no server, and later gets every result', async () => {
    const { queue, startRequester, startServer, held } = await open();
    const { path, go } = notebook();
    const sizes = range(30).map((index) => 100_000 + index);
    const requester = await startRequester(
      sizes.map((size) => ({ do: 'fill', size })),
      path,
    );
    await until(async () => (await held()) === sizes.length);
    requester.tell();
    await until(() => requester.messages.includes('blocked'));
    const server = await startServer();
    expect(await request(queue, { do: 'echo', value: 1 })).toBe(1);
    await server.stop();
    go();
    await until(() => requester.messages.length === 3);
    expect(requester.messages[2]).toEqual(sizes);
  });

  test('closing the queue rejects its requests, and stops its servers', async () => {
    const { queue, serveHere } = await open();
    let started = false;
    const server = serveHere(() => ((started = true), setTimeout(20)));
    const failure = failureOf(request(queue, 1));
    await until(() => started);
    const unstarted = failureOf(request(queue, 2));
    await queue.close();
    expect(await unstarted).toEqual(coded('EBADF'));
    await failure.catch(() => {});
    await until(() => /running: 0.*closed: true/s.test(inspect(server)));
    await expect(request(queue, 1)).rejects.toEqual(coded('EBADF'));
    await expect(submit(queue, 1)).rejects.toEqual(coded('EBADF'));
    expect(() => serve(queue, handle)).toThrow(coded('EBADF'));
  });

  test('wrong arguments are refused by name', async () => {
    const { queue } = await open();
    const wrong = { timeout: [-1, NaN, '1s', null], signal: [{}, null], timout: [1] };
    for (const [name, values] of Object.entries(wrong)) {
      for (const value of values) {
        for (const call of [request, submit]) {
          const calling = call(queue, 1, { [name]: value });
          await expect(calling).rejects.toEqual(coded('EINVAL', new RegExp(name)));
        }
      }
    }
    for (const name of ['concurrency', 'maxDeliveries', 'onError', 'concurency']) {
      for (const value of [0, 1.5, '2', null]) {
        const serving = () => serve(queue, handle, { [name]: value });
        expect(serving).toThrow(coded('EINVAL', new RegExp(name)));
      }
    }
    expect(() => serve(queue)).toThrow(coded('EINVAL', /handler/));
  });
}
