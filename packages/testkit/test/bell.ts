import { EventEmitter } from 'node:events';
import { defineSource } from '@ports/core';

/** The fixture of a source that reports the ring of a bell: correct, but for the one named fault. */
export function bellFixture(fault?: string) {
  const sharedWatches = new Map();
  const timers = [];
  let firstHost;

  function attach(ownHost) {
    const host = fault === 'remembers one port' ? (firstHost ??= ownHost) : ownHost;
    const watches = fault === 'shares its table between ports' ? sharedWatches : new Map();
    const armed = new Set();

    function setArmed(bell, isArmed) {
      if (isArmed) armed.add(bell);
      else armed.delete(bell);
      if (fault === 'never holds the process') return;
      if (fault === 'never lets the process go') host.keepAlive(true);
      else host.keepAlive(fault === 'lets go after any request' ? isArmed : armed.size > 0);
    }

    function reserve(bell, user) {
      const init = {
        object: bell,
        user: fault === 'loses user' ? undefined : user,
        keep: fault === 'keeps delivered slots',
        inFlight: fault === 'calls a watch work in flight',
        onDeliver: () => void (fault === 'remembers delivered objects' || watches.delete(bell)),
      };
      return fault === 'hides a full port' ? host.tryAlloc(init) : host.alloc(init);
    }

    function associate(bell, _events, user) {
      if (fault === 'refuses to arm after the end' && host.ended) throw new Error('too late');
      const earlier = watches.get(bell);
      if (earlier && fault === 'leaks a slot on a repeat') host.alloc();
      if (earlier && fault === 'listens twice') bell.once('ring', () => host.tryPost(1, user));
      if (earlier && fault === 'takes a repeat for a cancellation') return void dissociate(bell);
      const forgets =
        fault === 'forgets the earlier watch' ||
        (fault === 'forgets a queued watch' && earlier?.slot.queued);
      if (earlier && !forgets) return;
      const lazy = fault === 'reserves when it fires' || fault === 'listens after close';
      const watch = { slot: lazy ? undefined : reserve(bell, user), ring, timer: undefined };
      function ring() {
        setArmed(bell, false);
        if (lazy) watch.slot = reserve(bell, user);
        if (fault === 'reports an error') return host.report(new Error('cracked'));
        if (fault !== 'never sends') watch.slot?.send(1);
        if (fault === 'sends twice') host.post(1, user);
        if (fault === 'stays armed') bell.once('ring', () => host.closed || host.post(1, user));
      }
      if (fault === 'holds the process itself') timers.push(setInterval(() => {}, 1000));
      watches.set(bell, watch);
      bell.once('ring', ring);
      setArmed(bell, true);
      if (fault === 'fires unasked') watch.slot.send(1);
    }

    function dissociate(bell, closing = false) {
      const watch = watches.get(bell);
      if (!watch) return false;
      if (!closing && fault === 'ignores dissociate') return true;
      if (!closing && fault === 'leaves a queued event' && watch.slot.queued) return true;
      if (!closing || !/after close/.test(fault)) bell.off('ring', watch.ring);
      if (fault === 'deafens other ports') bell.removeAllListeners();
      if (fault !== (closing ? 'keeps slots at close' : 'keeps cancelled slots'))
        watch.slot?.free();
      setArmed(bell, false);
      return fault === 'remembers cancelled objects' || watches.delete(bell);
    }

    function close() {
      const bells = [...watches.keys()].slice(0, fault === 'closes only one watch' ? 1 : Infinity);
      for (const bell of bells) dissociate(bell, true);
      if (fault === 'throws at close') throw new Error('cracked');
    }

    function end() {
      if (fault === 'drops its queue at the end') close();
      if (fault === 'throws at the end') throw new Error('cracked');
    }
    return { associate, dissociate, close, end };
  }

  const source = defineSource({ name: 'test:bell', apiVersion: 1, attach });
  return {
    source,
    create: () => new EventEmitter(),
    arm: (port, bell, user) => port.associate(source, bell, 0, user),
    fire: (bell) => bell.emit('ring'),
    cancel: (port, bell) => port.dissociate(source, bell),
    destroy: () => timers.forEach(clearInterval),
    // A bell rings synchronously, so only a fault ever waits this long.
    timeout: fault ? 150 : 30_000,
  };
}
