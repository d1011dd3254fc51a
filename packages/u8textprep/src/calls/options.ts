import { checkOptions } from '../base/arguments.js';
import {
  U8_TEXTPREP_IGNORE_INVALID,
  U8_TEXTPREP_IGNORE_NULL,
  U8_TEXTPREP_NFC,
  U8_TEXTPREP_NFD,
  U8_TEXTPREP_NFKC,
  U8_TEXTPREP_NFKD,
  U8_TEXTPREP_TOLOWER,
  U8_TEXTPREP_TOUPPER,
  U8_UNICODE_1700,
  U8_UNICODE_320,
  U8_UNICODE_500,
  U8_UNICODE_LATEST,
} from '../base/constants.js';
import { badArgument } from '../base/errors.js';
import { CASE_BITS } from '../base/flags.js';
import type { Plan } from '../engine/plan.js';
import { foldingPlanFor, planFor } from '../engine/plans.js';
import { isVersion } from '../unicode/versions.js';

type Form = 'NFC' | 'NFD' | 'NFKC' | 'NFKD';

/** What to do to text. With no options it is only checked. */
export interface TextprepOptions {
  /**
   * `'upper'` and `'lower'` are the simple, one-to-one mappings, done before normalizing. `'fold'`
   * is full case folding, and with a form gives the standard's key for caseless matching.
   * Default: keep the case.
   */
  case?: 'upper' | 'lower' | 'fold' | undefined;
  /** The normalization form. Default: do not normalize. */
  form?: Form | Lowercase<Form> | undefined;
  /** The Unicode version, by name or as a `U8_UNICODE_*` constant. Default: `'latest'`. */
  unicode?: '3.2.0' | '5.0.0' | '17.0.0' | 'latest' | number | undefined;
  /** Whether bytes that are not UTF-8, and lone surrogates, are copied. Default: `'throw'`. */
  invalid?: 'throw' | 'keep' | undefined;
}

/** Options, checked and ready for `convert`. */
export interface Settings {
  plan: Plan;
  flag: number;
}

/** The values of an option, by their usual names. */
export type Choices = ReadonlyMap<string, number>;

/** No flag asks for folding, so it borrows the one value of the case bits that is free. */
const FOLD = CASE_BITS;

const CASES: Choices = /* @__PURE__ */ new Map([
  ['upper', U8_TEXTPREP_TOUPPER],
  ['lower', U8_TEXTPREP_TOLOWER],
  ['fold', FOLD],
]);
export const FORMS: Choices = /* @__PURE__ */ new Map([
  ['NFC', U8_TEXTPREP_NFC],
  ['NFD', U8_TEXTPREP_NFD],
  ['NFKC', U8_TEXTPREP_NFKC],
  ['NFKD', U8_TEXTPREP_NFKD],
]);
export const VERSION_NAMES: Choices = /* @__PURE__ */ new Map([
  ['3.2.0', U8_UNICODE_320],
  ['5.0.0', U8_UNICODE_500],
  ['17.0.0', U8_UNICODE_1700],
  ['latest', U8_UNICODE_LATEST],
]);
const POLICIES: Choices = /* @__PURE__ */ new Map([
  ['throw', 0],
  ['keep', U8_TEXTPREP_IGNORE_INVALID],
]);

export const listChoices = (choices: Choices): string => `one of ${[...choices.keys()].join(', ')}`;

/** The value of a name in any letter case. */
export const lookUp = (choices: Choices, name: string): number | undefined =>
  choices.get(name) ?? choices.get(name.toUpperCase()) ?? choices.get(name.toLowerCase());

function choose(name: string, choices: Choices, value: unknown, fallback: number): number {
  if (value === undefined) return fallback;
  const chosen = typeof value === 'string' ? lookUp(choices, value) : undefined;
  if (chosen !== undefined) return chosen;
  throw badArgument('u8_textprep_str', `options.${name}`, listChoices(choices), value);
}

/** Callers tend to repeat their options, and looking them up is much of the cost of a short call. */
let last: (TextprepOptions & Settings) | undefined;

export function settingsOf(options: TextprepOptions = {}): Settings {
  checkOptions(options);
  for (const name in options) {
    if (name !== 'form' && name !== 'case' && name !== 'unicode' && name !== 'invalid') {
      throw badArgument('u8_textprep_str', 'an option', 'case, form, unicode or invalid', name);
    }
  }
  const { case: letterCase, form, unicode, invalid } = options;
  if (
    !last ||
    last.case !== letterCase ||
    last.form !== form ||
    last.unicode !== unicode ||
    last.invalid !== invalid
  ) {
    const { plan, flag } = resolve({ case: letterCase, form, unicode, invalid });
    last = { case: letterCase, form, unicode, invalid, plan, flag };
  }
  return last;
}

function resolve(options: TextprepOptions): Settings {
  const { unicode } = options;
  const flag =
    U8_TEXTPREP_IGNORE_NULL |
    choose('case', CASES, options.case, 0) |
    choose('form', FORMS, options.form, 0) |
    choose('invalid', POLICIES, options.invalid, 0);
  const version =
    typeof unicode === 'number' && isVersion(unicode)
      ? unicode
      : choose('unicode', VERSION_NAMES, unicode, U8_UNICODE_LATEST);
  const plan = (flag & CASE_BITS) === FOLD ? foldingPlanFor(flag, version) : planFor(flag, version);
  return { plan, flag };
}
