import { type Row, short } from './harness.js';

export function meetsTarget({ value, target }: Row): boolean {
  if (!target) return true;
  return 'atLeast' in target ? value >= target.atLeast : value <= target.atMost;
}

const withUnit = (value: number, unit: string): string =>
  `${short(value)}${unit === 'x' ? '' : ' '}${unit}`;

export const describeValue = (row: Row): string => withUnit(row.value, row.unit);

export function describeTarget({ target, unit }: Row): string {
  if (!target) return 'none';
  return 'atLeast' in target
    ? `≥ ${withUnit(target.atLeast, unit)}`
    : `≤ ${withUnit(target.atMost, unit)}`;
}

export function describeRow(row: Row): string {
  const verdict = meetsTarget(row) ? 'ok  ' : 'MISS';
  const figure = describeValue(row).padStart(10);
  return `${verdict} ${figure}  ${row.work}; ${row.peer} (target ${describeTarget(row)}; ${row.detail})`;
}
