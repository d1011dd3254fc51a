import fc from 'fast-check';
import { expect, test } from 'vitest';
import { IdTable } from '../src/contract/id-table.js';

const itemOf = (id) => ({ id, nextInBucket: undefined });

test('a table of ids agrees with a Map, through growing and emptying', () => {
  const run = fc.record({
    adds: fc.boolean(),
    first: fc.oneof(fc.nat(300), fc.constant(2 ** 31 - 2 ** 21)),
    stride: fc.constantFrom(1, 2, 256),
    count: fc.oneof(fc.nat(200), fc.constant(5000)),
  });
  fc.assert(
    fc.property(fc.array(run, { maxLength: 8 }), (runs) => {
      const [table, model] = [new IdTable(), new Map()];
      const take = (id) => table.take(id) === model.get(id) && (model.delete(id), true);
      for (const { adds, first, stride, count } of runs) {
        const ids = Array.from({ length: count }, (_, index) => first + index * stride);
        if (!adds) expect(ids.every(take)).toBe(true);
        for (const id of adds ? ids.filter((id) => !model.has(id)) : []) {
          model.set(id, itemOf(id));
          table.add(model.get(id));
        }
        expect(table.size).toBe(model.size);
        expect(table.ids.join()).toBe([...model.keys()].sort((a, b) => a - b).join());
      }
      expect([...model.keys()].every(take)).toBe(true);
      table.add(itemOf(7));
      expect(table.ids).toEqual([7]);
    }),
  );
});
