import { isMap, isProxy, isSet } from 'node:util/types';

/** The prototypes of classes whose instances are cloned as their fields. */
const ordinaryClasses = new WeakSet<object>();

/** Whether cloning the object would run any code of the user's. */
function reachesGetter(root: object): boolean {
  const objects = new Set<object>([root]);
  const add = (value: unknown): unknown => typeof value === 'object' && value && objects.add(value);
  for (const object of objects) {
    if (isProxy(object)) return true;
    if (ArrayBuffer.isView(object)) continue;
    if (isMap(object) || isSet(object)) for (const entry of object.entries()) add(entry);
    for (const field of Object.values(Object.getOwnPropertyDescriptors(object))) {
      if (field.get && field.enumerable) return true;
      add(field.value);
    }
  }
  return false;
}

/**
 * Throws unless an instance of some class is cloned as its fields. Those of the runtime's own
 * classes keep their state elsewhere. Only `structuredClone` knows which these are, so it is asked
 * once for each class.
 */
export function checkOrdinary(instance: object): void {
  const prototype = Object.getPrototypeOf(instance) as object | null;
  const tag = (instance as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  if (prototype ? ordinaryClasses.has(prototype) : tag === undefined) return;
  const isGuess = reachesGetter(instance);
  const isOrdinary = isGuess
    ? tag === undefined || !(tag in globalThis)
    : Object.getPrototypeOf(structuredClone(instance)) ===
      Object.getPrototypeOf(structuredClone({}));
  if (!isOrdinary) {
    throw new Error(`a ${tag ?? instance.constructor.name} stays in its process; send its data`);
  }
  if (prototype && (!isGuess || tag === undefined)) ordinaryClasses.add(prototype);
}
