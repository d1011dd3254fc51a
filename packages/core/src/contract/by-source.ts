/** Carries the map in a {@link BySource}. No value has this type. */
interface UserMap<Users> {
  readonly '~users': Users;
}

/** `unknown` and `any` would swallow the rest of a union. */
type Defined<Value> = unknown extends Value ? NonNullable<unknown> | null | undefined : Value;

/**
 * `[Partial<U>] extends [Plain]` is false for a `BySource`, which includes `void`, and is known to be
 * true for a type parameter. So generic code, where other tests would stay open, sees a plain `U`.
 */
type Plain = object | string | number | bigint | boolean | symbol | null | undefined;

/**
 * A port's `user` types, by the name of the source. `event.source` then narrows `event.user`, and
 * each request must give its source's type. A source that is not named has no `user`.
 *
 * ```ts
 * const port = createPort<BySource<{ user: Job; timer: 'retry' }>>();
 * ```
 */
export type BySource<Users extends object> =
  { [Name in keyof Users]: Defined<Users[Name]> }[keyof Users] | UserMap<Users> | void;

type UsersIn<U> = U extends UserMap<infer Users> ? Users : never;

type Declared<Users, Name extends string> = string extends Name
  ? Defined<Users[keyof Users]> | undefined
  : Name extends keyof Users
    ? Defined<Users[Name]>
    : undefined;

/** The type of `user` for the source `Name`, on a `Port<U>`. */
export type UserOf<U, Name extends string> = [Partial<U>] extends [Plain]
  ? U
  : [UsersIn<U>] extends [never]
    ? U
    : Declared<UsersIn<U>, Name> extends infer Value extends U
      ? Value
      : never;

/** `Optional` on a plain port, and where the source's `user` may be `undefined`. */
type Needing<U, Name extends string, Optional, Required> = [UsersIn<U>] extends [never]
  ? Optional
  : undefined extends UserOf<U, Name>
    ? Optional
    : Required;

/**
 * The last parameters of a request to the source `Name`: its `user`, and then `Rest`. Under
 * `exactOptionalPropertyTypes` an optional element takes `undefined` only if it says so.
 */
export type UserArgument<U, Name extends string, Rest extends unknown[] = []> = [
  Partial<U>,
] extends [Plain]
  ? [user?: NoInfer<U> | undefined, ...Rest]
  : Needing<
      U,
      Name,
      [user?: NoInfer<UserOf<U, Name>>, ...Rest],
      [user: NoInfer<UserOf<U, Name>>, ...Rest]
    >;

/** `Options`, with the `user` of a request to the source `Name`. */
export type WithUser<U, Name extends string, Options> = [Partial<U>] extends [Plain]
  ? Options & { user?: NoInfer<U> }
  : Options &
      Needing<U, Name, { user?: NoInfer<UserOf<U, Name>> }, { user: NoInfer<UserOf<U, Name>> }>;

/** {@link WithUser} as a last parameter, which may be left out unless a `user` is needed. */
export type UserOptions<U, Name extends string, Options> = [Partial<U>] extends [Plain]
  ? [options?: (Options & { user?: NoInfer<U> }) | undefined]
  : Needing<U, Name, [options?: WithUser<U, Name, Options>], [options: WithUser<U, Name, Options>]>;
