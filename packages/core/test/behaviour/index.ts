import { describe } from 'vitest';
import { aborts } from './aborts.js';
import { alerts } from './alerts.js';
import { capacity } from './capacity.js';
import { ending } from './ending.js';
import { feeding } from './feeding.js';
import { quotas } from './quotas.js';
import { fetching } from './fetching.js';
import { iterators } from './iterators.js';
import { closing, type PortFactory } from './kit.js';
import { lingering } from './lingering.js';
import { model } from './model.js';
import { plugIns } from './plug-ins.js';

/** What every kind of port must do. */
export function describePortBehaviour(kind: string, factory: PortFactory) {
  const groups = {
    fetching,
    lingering,
    aborts,
    iterators,
    capacity,
    quotas,
    feeding,
    ending,
    alerts,
    plugIns,
    model,
  };
  describe.each(Object.entries(groups))(`${kind}: %s`, (_, group) => group(closing(factory)));
}
