// GNU tail takes forms that commander cannot describe. This rewrites them to ones that it can.
import { existsSync } from 'node:fs';
import { UsageError } from '../errors.js';
import { COUNT } from './extent.js';

const WITH_VALUE = ['--bytes', '--pid', '--sleep-interval', '--max-unchanged-stats'];
const GNU_OPTIONS = [
  ...WITH_VALUE,
  ...['--lines', '--follow', '--retry', '--quiet', '--silent', '--verbose', '--zero-terminated'],
];
const OWN_WITH_VALUE = ['--for', '--state', '--glob'];
/** As in `-5`, `+5` and `-20cf`. */
const OBSOLETE = /^([+-]\d+)([bcl]?)([fF]?)$/;
const SHORT_WITH_VALUE = /^-[fFqvz]*[ncs]$/;

/** A long option may be cut short, as long as it stays the only one that begins so. */
function inFull(option: string): string {
  const names = [...GNU_OPTIONS, ...OWN_WITH_VALUE].filter((name) => name.startsWith(option));
  return names.length === 1 ? names[0] : option;
}

function fromLong(option: string, value: string | undefined): string[] {
  if (value === undefined) return [option];
  if (option === '--lines') return ['-n', value];
  if (option !== '--follow') return [`${option}=${value}`];
  if (value !== '' && ['name', 'descriptor'].some((how) => how.startsWith(value))) return [option];
  throw new UsageError(`cannot follow by '${value}'; give --follow=name`);
}

export function fromGnuForms(args: readonly string[]): string[] {
  const rest = [...args];
  const words: string[] = [];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === '--') return [...words, word, ...rest];
    const obsolete = OBSOLETE.exec(word);
    if (obsolete && !(word.startsWith('+') && existsSync(word))) {
      const [, count, unit] = obsolete;
      words.push(unit === 'b' || unit === 'c' ? '-c' : '-n', unit === 'b' ? `${count}b` : count);
    } else if (word.startsWith('--')) {
      const [, name, given] = /^([^=]*)(?:=(.*))?$/s.exec(word)!;
      const option = inFull(name);
      // Without a count, --lines asks for whole lines.
      const takesNext =
        option === '--lines'
          ? COUNT.test(rest[0] ?? '')
          : WITH_VALUE.includes(option) || OWN_WITH_VALUE.includes(option);
      words.push(...fromLong(option, given ?? (takesNext ? rest.shift() : undefined)));
    } else {
      words.push(word, ...(SHORT_WITH_VALUE.test(word) ? rest.splice(0, 1) : []));
    }
  }
  return words;
}
