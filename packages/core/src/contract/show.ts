/** What to return from `[inspect.custom]`, so that `console.log` prints `name { ...state }`. */
export function showAs(name: string, state: object): object {
  const Named = { [name]: class {} }[name];
  return Object.assign(new Named(), state);
}
