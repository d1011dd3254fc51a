import {
  createPort,
  defineSource,
  type Port,
  type Slot,
  type SlotInit,
  type Source,
  type SourceHost,
} from '@ports/core';

/** Small, so that filling it is quick; large enough for a source that takes only a share. */
const CAPACITY = 16;

/** The calls by which a source shows that it is still at work. */
const PRODUCING = new Set<string | symbol>([
  'alloc',
  'tryAlloc',
  'allocWait',
  'post',
  'tryPost',
  'tryPostMany',
  'postWait',
  'alert',
  'report',
]);
const DEAD_SLOT: Slot = {
  events: 0,
  user: undefined,
  queued: false,
  send() {},
  withdraw: () => false,
  free() {},
};

const filler = defineSource({
  name: 'testkit:filler',
  apiVersion: 1,
  attach: (host) => ({ host }),
});

/** A real port, on which the calls of one source are seen. */
export class ObservedPort {
  readonly port: Port = createPort({ maxEvents: CAPACITY });
  /** What the source called after `close` had finished. */
  readonly lateCalls: string[] = [];
  /** Whether the source under test was ever set up on this port. */
  used = false;
  /** Makes the latest call of `port.associate` again, if there was one. */
  repeatAssociation: (() => unknown) | undefined = undefined;
  /** Whether the source has made a call that an ended port refuses. */
  askedToSend = false;
  private finished = false;
  private readonly ballast: Slot[] = [];

  constructor(source: Source) {
    const observed: Source = {
      name: source.name,
      apiVersion: source.apiVersion,
      attach: (host) => {
        this.used = true;
        return source.attach(this.observeHost(host));
      },
    };
    for (const method of ['attach', 'detach', 'associate', 'dissociate'] as const) {
      const original = this.port[method].bind(this.port) as (...args: unknown[]) => unknown;
      const swapping = (given: unknown, ...rest: unknown[]): unknown => {
        const call = (): unknown =>
          original(given === source || given === source.name ? observed : given, ...rest);
        if (method === 'associate') this.repeatAssociation = call;
        return call();
      };
      Object.assign(this.port, { [method]: swapping });
    }
  }

  /** Slots that the source holds. */
  get held(): number {
    return this.port.stats().reserved - this.ballast.length;
  }

  /** Whether a fetch would find something. */
  get ready(): boolean {
    return this.port.pending > 0 || this.port.stats().alert;
  }

  /** Reserves all the room that is left, without queueing anything. */
  fill(): void {
    const { host } = this.port.attach(filler);
    for (let slot; (slot = host.tryAlloc());) this.ballast.push(slot);
  }

  makeRoom(): void {
    for (const slot of this.ballast.splice(0)) slot.free();
  }

  async close(): Promise<void> {
    this.makeRoom();
    await this.port.close();
    this.finished = true;
  }

  private observeHost(host: SourceHost): SourceHost {
    return new Proxy(host, {
      get: (_, key) => {
        const member: unknown = Reflect.get(host, key);
        if (typeof member !== 'function') return member;
        return (...args: unknown[]): unknown => {
          if (this.finished && PRODUCING.has(key)) {
            // The real host would throw, from a callback, and take the test runner down.
            this.lateCalls.push(`host.${String(key)}()`);
            return key === 'allocWait' || key === 'postWait'
              ? Promise.resolve(DEAD_SLOT)
              : DEAD_SLOT;
          }
          const isWork =
            /post|allocWait/i.test(String(key)) || (args[0] as SlotInit | undefined)?.inFlight;
          if (isWork) this.askedToSend = true;
          const result: unknown = Reflect.apply(member, host, args);
          if (key === 'allocWait') return (result as Promise<Slot>).then(this.observeSlot);
          if (result && (key === 'alloc' || key === 'tryAlloc')) this.observeSlot(result as Slot);
          return result;
        };
      },
    });
  }

  private readonly observeSlot = (slot: Slot): Slot => {
    const send = slot.send.bind(slot);
    slot.send = (events) => {
      if (this.finished) this.lateCalls.push('slot.send()');
      send(events);
    };
    return slot;
  };
}
