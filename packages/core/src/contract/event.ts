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
}

/** An event of any imported source; testing `source` narrows `object`. */
export type PortEvent<U = unknown> = [keyof PortSources] extends [never]
  ? SourceEvent<string, unknown, U>
  : { [Name in keyof PortSources]: SourceEvent<Name, PortSources[Name], U> }[keyof PortSources];
