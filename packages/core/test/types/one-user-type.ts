// Compiled, never run: see types.test.ts. One `user` type for all sources, also in generic code.
import { createPort, defineSource, type Port, type PortEvent, type SourceEvent } from '@ports/core';
import { createSharedPort, type SharedPort } from '@ports/shared';
import { setAlert } from '@ports/source-alert';
import { createTimer, type TimerOptions } from '@ports/source-timer';
import { send, sendn, sendWait } from '@ports/source-user';

export async function relay<U>(
  from: SharedPort<U>,
  to: Port<U>,
  options: TimerOptions<U>,
): Promise<U> {
  const event: SourceEvent<string, unknown, U> = await from.get();
  const { user } = await to.get();
  send(to, 1, user);
  send(from, 1, event.user);
  send(to, 1);
  sendn([from, to], 1, user);
  setAlert(to, 1, user);
  await sendWait(to, 1, user, {});
  createTimer(to, options);
  createTimer(to, { after: 1, user });
  createTimer(to);
  to.associate('fd', 1, 1, user);
  return user;
}

export async function idOf<U extends { id: number }>(port: Port<U>, user: U): Promise<number> {
  send(port, 1, user);
  return (await port.get()).user.id;
}

export const make = <U>(user: U): PortEvent<U> => ({
  source: 'user',
  object: undefined,
  events: 1,
  user,
});
export const usersOf = <U>(events: PortEvent<U>[]): U[] => events.map((event) => event.user);
export const wrap = <T>(port: Port<{ value: T } | undefined>, value: T) => send(port, 1, { value });
export const pick = <T, K extends keyof T>(port: Port<T[K]>, value: T[K]) => send(port, 1, value);
export const widen = <U>(port: SharedPort<U>): Port => port;

export class Box<U> {
  readonly port: Port<U> = createPort<U>();
  put(user?: U) {
    send(this.port, 1, user);
  }
}

const numbers = createSharedPort<number>();
export const taken: number[] = usersOf(await numbers.getn());
export const first: number = await relay(numbers, createPort<number>(), {});
send(numbers, 1);
send<number>(numbers, 1, 2);
// @ts-expect-error wrong
send(numbers, 1, 'two');
// @ts-expect-error wrong
createTimer(numbers, { user: 'two' });
// @ts-expect-error misspelt
createTimer(numbers, { afterr: 1 });

send(createPort(), 1, Symbol());
send(createPort<void>(), 1);
// eslint-disable-next-line @typescript-eslint/no-explicit-any
const untyped = createPort<any>();
send(untyped, 1, 'anything');
export const anything: number = (await untyped.get()).user;
export const sender: (port: Port<string>, events: number, user?: string) => void = send;

export let source = defineSource({ name: 'one', apiVersion: 1, attach: () => ({}) });
source = defineSource({ name: 'another', apiVersion: 1, attach: () => ({}) });

export const idsOf = <U extends { id: number }>(port: SharedPort<U>) =>
  port.getnSync().map((event) => event.user.id);
export const lengthOf = async <U extends string>(port: Port<U>) => (await port.get()).user.length;

export function passOn<U>(port: Port<U>, user?: U, options?: { signal?: AbortSignal }) {
  createTimer(port, undefined);
  return sendWait(port, 1, user, options);
}
