import { defineSource, type Port, type Source } from '@ports/core';
import { checkFlag, checkInteger, checkOptions, invalidArgument } from '@ports/core/validate';

/**
 * Tells the suite how to drive one source. A `Subject` is something to watch, such as a pipe; a
 * `Request` is whatever `arm` returns. Every function may be async.
 */
export interface SourceFixture<Subject = unknown, Request = unknown> {
  source: Source;
  /** Makes a fresh subject, whose event has not happened yet. */
  create?(): Subject | Promise<Subject>;
  /** Asks for an event about the subject, carrying `user`, through the source's public API. */
  arm(port: Port, subject: Subject, user: unknown): Request | Promise<Request>;
  /**
   * Makes the subject's event happen. Also called a second time, after `cancel` and after the port
   * has closed. Leave it out if the event follows from `arm` alone.
   */
  fire?(subject: Subject): unknown;
  /** Ends the request, as `port.dissociate` does. Leave it out if the source has no such call. */
  cancel?(port: Port, subject: Subject, request: Request): unknown;
  /** Cleans a subject up, after its ports have closed. */
  destroy?(subject: Subject): unknown;
  /** A request, or just its slot, lasts until it is cancelled. By default delivery ends both. */
  persistent?: boolean;
  /** A request is work that completes, such as a write, and is delivered even after `end()`. */
  inFlight?: boolean;
  /** A subject can serve only one port. By default every port that watches it gets its event. */
  exclusive?: boolean;
  /**
   * What `arm` does on a full port: fail with `EAGAIN` (the default), succeed and deliver when
   * there is room, or deliver without a slot, as an alert does.
   */
  whenFull?: 'refuse' | 'wait' | 'bypass';
  /**
   * What keeps the process alive while a request is armed: the port (the default), nothing, or
   * something external that `port.unref()` cannot reach, such as a connection or the thread pool.
   */
  liveness?: 'port' | 'none' | 'external';
  /** Milliseconds to wait for anything that must happen. Default 10000. */
  timeout?: number;
}

const SYSCALL = 'testkit';
const OPTIONAL_FUNCTIONS = ['create', 'fire', 'cancel', 'destroy'] as const;
const SETTINGS = [
  'persistent',
  'inFlight',
  'exclusive',
  'whenFull',
  'liveness',
  'timeout',
] as const;

function checkChoice(name: string, value: unknown, choices: readonly unknown[]): void {
  if (value !== undefined && !choices.includes(value)) {
    throw invalidArgument(SYSCALL, `fixture.${name}`, `one of ${choices.join(', ')}`, value);
  }
}

export function checkFixture(fixture: SourceFixture): void {
  const keys = ['source', 'arm', ...OPTIONAL_FUNCTIONS, ...SETTINGS] as const;
  checkOptions(SYSCALL, fixture ?? null, keys, 'fixture');
  defineSource(fixture.source);
  const { arm, ...optional } = fixture as Record<(typeof keys)[number], unknown>;
  if (typeof arm !== 'function') throw invalidArgument(SYSCALL, 'fixture.arm', 'a function', arm);
  for (const name of OPTIONAL_FUNCTIONS) {
    if (optional[name] === undefined || typeof optional[name] === 'function') continue;
    throw invalidArgument(SYSCALL, `fixture.${name}`, 'a function', optional[name]);
  }
  checkFlag(SYSCALL, 'fixture.persistent', fixture.persistent);
  checkFlag(SYSCALL, 'fixture.inFlight', fixture.inFlight);
  checkFlag(SYSCALL, 'fixture.exclusive', fixture.exclusive);
  checkChoice('whenFull', fixture.whenFull, ['refuse', 'wait', 'bypass']);
  checkChoice('liveness', fixture.liveness, ['port', 'none', 'external']);
  if (fixture.timeout !== undefined) {
    checkInteger(SYSCALL, 'fixture.timeout', fixture.timeout, 1, 2 ** 31 - 1);
  }
  if (fixture.persistent && !fixture.cancel) {
    throw invalidArgument(SYSCALL, 'fixture.cancel', 'given for a persistent source', undefined);
  }
}
