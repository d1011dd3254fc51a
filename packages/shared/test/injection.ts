import { until } from '../../../tools/testing/helpers.js';
import { Header } from '../src/layout/layout.js';

/**
 * Code for a peer. Every write to the words of a port that is attached afterwards, atomic or not,
 * first calls `globalThis.beforeWrite`, if there is one.
 */
export const WATCH_WRITES = `
  const targets = new WeakMap();
  const watch = (words) => {
    const proxy = new Proxy(words, {
      get: (_, key) => (typeof words[key] === 'function' ? words[key].bind(words) : words[key]),
      set: (_, key, value) => (globalThis.beforeWrite?.(Number(key)), (words[key] = value), true),
    });
    targets.set(proxy, words);
    return proxy;
  };
  globalThis.Int32Array = new Proxy(Int32Array, {
    construct(Real, args) {
      const words = new Real(...args);
      return words.length > 30000 ? watch(words) : words;
    },
  });
  for (const name of Object.getOwnPropertyNames(Atomics)) {
    const real = Atomics[name];
    const writes = !/^(load|wait|notify)/.test(name);
    Atomics[name] = (words, index, ...rest) => {
      if (writes && targets.has(words)) globalThis.beforeWrite?.(index);
      return real(targets.get(words) ?? words, index, ...rest);
    };
  }`;

/** Code for a peer, after {@link WATCH_WRITES}: runs `code` once the send or take lock is next had. */
export const insideNextLock = (code: string) => `
  globalThis.beforeWrite = (word) => {
    if (word !== ${Header.SendLock} && word !== ${Header.TakeLock}) return;
    globalThis.beforeWrite = () => { globalThis.beforeWrite = undefined; ${code} };
  };`;

/**
 * Kills a peer in the middle of `act` on each of the ports: on the first before its first write, on
 * the next before its second, and so on, or on all before write number `step`. Where it is to stop,
 * it goes on to the next port without returning, so one real death serves them all. Resolves with
 * the number of ports on which `act` ran to its end.
 */
export async function killAtEachStep(start, ports, { prepare = '', act, step = undefined }) {
  const victim = start(
    ports,
    `${WATCH_WRITES}
    function visit(index, finished) {
      globalThis.beforeWrite = undefined;
      if (index === handles.length) return say(finished), block();
      const handle = handles[index];
      ${prepare}
      let steps = ${step ?? 'index'};
      globalThis.beforeWrite = () => steps-- === 0 && visit(index + 1, finished);
      ${act}
      visit(index + 1, finished + 1);
    }
    visit(0, 0);`,
  );
  await Promise.race([until(() => victim.said.length), victim.ended]);
  await victim.kill();
  return victim.said[0];
}
