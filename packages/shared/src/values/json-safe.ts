/** Beyond this many containers, V8's serializer is the faster way. */
const MAX_CONTAINERS = 16;

/** Whether a trip through JSON gives the same value as a structured clone. */
export function isJsonSafe(value: unknown, seen: object[] = []): boolean {
  switch (typeof value) {
    case 'string':
    case 'boolean':
      return true;
    case 'number':
      return Number.isFinite(value) && !Object.is(value, -0);
    case 'object':
      return value === null || isSafeContainer(value, seen);
    default:
      return false;
  }
}

function isSafeContainer(container: object, seen: object[]): boolean {
  // JSON would turn a second reference into a second object.
  if (seen.length === MAX_CONTAINERS || seen.includes(container)) return false;
  seen.push(container);
  if ('toJSON' in container) return false;

  const prototype: unknown = Object.getPrototypeOf(container);
  if (prototype === Array.prototype) {
    const values = container as unknown[];
    // Holes read as undefined below, so a differing count means named properties.
    if (Object.keys(values).length !== values.length) return false;
    for (let index = 0; index < values.length; index++) {
      if (!isJsonSafe(values[index], seen)) return false;
    }
    return true;
  }
  if (prototype !== Object.prototype) return false;
  for (const key in container) {
    if (!isJsonSafe((container as Record<string, unknown>)[key], seen)) return false;
  }
  return true;
}
