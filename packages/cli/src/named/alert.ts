import { setAlert } from '@ports/source-alert';
import { toPath } from '../arguments.js';
import { withNamedPort } from './open.js';
import type { PlaceOptions } from './options.js';
import { waitFor } from './wait-for.js';

export interface AlertOptions extends PlaceOptions {
  events: number;
  for?: number;
}

const DEFAULT_HOLD = 1000;

/** `ports alert`. */
export function alert(
  name: string,
  text: string | undefined,
  options: AlertOptions,
): Promise<number> {
  return withNamedPort(name, options, async (port) => {
    setAlert(port, options.events, text && toPath(text));
    // An alert ends with the attachment that set it, and a busy consumer needs time to see it.
    await waitFor(() => port.stats().attachments === 1, options.for ?? DEFAULT_HOLD);
    return 0;
  });
}
