import type { UserOf } from './by-source.js';

/**
 * Maps each source's name to the type of its `event.object`. A source package adds its own line:
 *
 * ```ts
 * declare module '@ports/core' {
 *   interface PortSources {
 *     'acme:gpio': Pin;
 *   }
 * }
 * ```
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface PortSources {}

/** An event of one source. */
export interface SourceEvent<Name extends string = string, Subject = unknown, U = unknown> {
  /** The name of the source that sent it. */
  source: Name;
  /** What it is about: a timer, a file, a descriptor. */
  object: Subject;
  /** A signed 32-bit value whose meaning is the source's. */
  events: number;
  /** The value given with the request; `undefined` if none was. */
  user: U;
  /** On a port that wants acknowledgements: how often a user event has been taken, from 1. */
  deliveries?: number;
}

/** An event of any imported source; testing `source` narrows `object`, and with `BySource` also `user`. */
export type PortEvent<U = unknown> = [keyof PortSources] extends [never]
  ? SourceEvent<string, unknown, UserOf<U, string>>
  : {
      [Name in keyof PortSources]: SourceEvent<Name, PortSources[Name], UserOf<U, Name>>;
    }[keyof PortSources];
