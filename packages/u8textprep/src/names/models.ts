import { U8_TEXTPREP_NFD } from '../base/constants.js';
import { Plan } from '../engine/plan.js';
import { convertString } from '../strings/convert-string.js';
import type { PackedTables } from '../unicode/table.js';
import * as v17 from '../unicode/tables/unicode-17.0.0.js';
import * as v5 from '../unicode/tables/unicode-5.0.0.js';
import { type LetterCase, Unicode } from '../unicode/unicode.js';

/** A file system whose way of comparing names is modelled. */
export type FileSystem = 'macos' | 'windows' | 'zfs';

type Aspect = 'normalization' | 'trailing dots or spaces';

/** All that the paths of a collision differ in. */
export type Cause = 'case' | Aspect | `case and ${Aspect}`;

type Key = (name: string) => string;

/** A way of comparing names, which disregards case and one other aspect. */
export interface Model {
  /** Names are one if their keys are equal. */
  key: Key;
  aspect: Aspect;
  /** The keys that disregard only one of the two. */
  caseKey: Key;
  aspectKey: Key;
}

/** The key that a plan gives, with lone surrogates kept. */
const keyBy =
  (plan: Plan): Key =>
  (name) =>
    convertString(plan, name, true) as string;

/** `planWith` gives the plan that maps case, or normalizes, or both. */
export function normalizingModel(planWith: (maps: boolean, normalizes: boolean) => Plan): Model {
  return {
    key: keyBy(planWith(true, true)),
    aspect: 'normalization',
    caseKey: keyBy(planWith(true, false)),
    aspectKey: keyBy(planWith(false, true)),
  };
}

function decomposing(letterCase: LetterCase, tables: Partial<PackedTables>): Model {
  const unicode = new Unicode(tables);
  return normalizingModel(
    (maps, normalizes) =>
      new Plan(unicode, maps ? letterCase : undefined, normalizes ? U8_TEXTPREP_NFD : 0),
  );
}

function windows(): Model {
  const upper = keyBy(new Plan(new Unicode({ upper: v17.upper }), 'upper', 0));
  // Windows maps each UTF-16 unit by itself, so characters above U+FFFF keep their case.
  const caseKey: Key = (name) => name.replace(/[^\ud800-\udfff]+/g, (units) => upper(units));
  const aspectKey: Key = (name) => name.replace(/(?<![. ])[. ]+$/, '');
  const key: Key = (name) => caseKey(aspectKey(name));
  return { key, aspect: 'trailing dots or spaces', caseKey, aspectKey };
}

// The tables are named one by one, so that a bundle holds no others.
function create(system: FileSystem | undefined): Model {
  const latest = { classes: v17.classes, canonical: v17.canonical };
  switch (system) {
    case 'macos':
      return decomposing('fold', { ...latest, fold: v17.fold });
    case 'windows':
      return windows();
    case 'zfs':
      return decomposing('upper', {
        classes: v5.classes,
        canonical: v5.canonical,
        upper: v5.upper,
      });
    case undefined:
      return decomposing('upper', { ...latest, upper: v17.upper });
  }
}

export const FILE_SYSTEMS: readonly FileSystem[] = ['macos', 'windows', 'zfs'];

/** The file system of this name, in any letter case. */
export const fileSystemNamed = (name: string): FileSystem | undefined =>
  FILE_SYSTEMS.find((system) => system === name.toLowerCase());

const models: Partial<Record<FileSystem | 'default', Model>> = {};

export const modelFor = (system: FileSystem | undefined): Model =>
  (models[system ?? 'default'] ??= create(system));

/** `paths` must be one path under the model. */
export function causeOf(paths: readonly string[], { aspect, aspectKey, caseKey }: Model): Cause {
  const agreeBy = (key: Key): boolean =>
    new Set(paths.map((path) => path.split('/').map(key).join('/'))).size === 1;
  return agreeBy(aspectKey) ? aspect : agreeBy(caseKey) ? 'case' : `case and ${aspect}`;
}
