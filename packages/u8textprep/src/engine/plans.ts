import { U8_TEXTPREP_TOLOWER, U8_TEXTPREP_TOUPPER } from '../base/constants.js';
import { CASE_BITS, FORM_BITS } from '../base/flags.js';
import { Unicode } from '../unicode/unicode.js';
import { FOLDINGS, VERSIONS } from '../unicode/versions.js';
import { Plan } from './plan.js';

/** By version, then by flag. Both case bits together, which no flag may have, stand for folding. */
const plans: (Plan | undefined)[][] = [[], [], []];

/** The flag must not be contradictory, and the version must exist. */
export function planFor(flag: number, version: number): Plan {
  return (plans[version][flag & (CASE_BITS | FORM_BITS)] ??= new Plan(
    new Unicode(VERSIONS[version]),
    flag & U8_TEXTPREP_TOUPPER ? 'upper' : flag & U8_TEXTPREP_TOLOWER ? 'lower' : undefined,
    flag,
  ));
}

/** The plan that folds case, with the form that the flag names. */
export function foldingPlanFor(flag: number, version: number): Plan {
  return (plans[version][CASE_BITS | (flag & FORM_BITS)] ??= new Plan(
    new Unicode({ ...VERSIONS[version], fold: FOLDINGS[version] }),
    'fold',
    flag,
  ));
}
