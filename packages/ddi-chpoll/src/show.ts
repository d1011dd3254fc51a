export const INSPECT = Symbol.for('nodejs.util.inspect.custom');

/** What `console.log` prints as `name { ...state }`. */
export function showAs(name: string, state: object): object {
  const Named = { [name]: class {} }[name];
  return Object.assign(new Named(), state);
}
