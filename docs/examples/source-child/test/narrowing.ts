// Only compiled. With a built-in source imported as well, `event.source` decides the object's type.
import type { PortEvent } from '@ports/core';
import type { PortTimer } from '@ports/source-timer';
import type { ChildExit } from 'ports-source-child';

export function exitOf(event: PortEvent): ChildExit | undefined {
  return event.source === 'example:child' ? event.object : undefined;
}

export function timerOf(event: PortEvent): PortTimer | undefined {
  return event.source === 'timer' ? event.object : undefined;
}

export function unchecked(event: PortEvent): ChildExit {
  // @ts-expect-error It might be a timer.
  return event.object;
}
