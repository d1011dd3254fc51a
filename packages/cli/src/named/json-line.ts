import { messageOf } from '../errors.js';

/** Every number with enough digits, or an exponent, has one of these in it. */
const MAY_BE_INEXACT = /\d{16}|e\+?\d{3}/i;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi;

/** A fraction is expected to be rounded. An integer, which may be an id, is not. */
function survivesParsing(literal: string): boolean {
  const number = Number(literal);
  if (!Number.isFinite(number)) return false;
  return /[.e]/i.test(literal) || String(number) === literal || BigInt(number) === BigInt(literal);
}

/** The value that a line spells. A line that is not UTF-8 comes as bytes. */
export function parseJsonLine(line: string | Buffer): unknown {
  if (typeof line !== 'string') throw new Error('it is not UTF-8, as JSON must be; convert it');
  let value: unknown;
  try {
    value = JSON.parse(line);
  } catch (cause) {
    const message = `it is not JSON (${messageOf(cause)}); --json takes one whole value a line`;
    throw new Error(message, { cause });
  }
  if (!MAY_BE_INEXACT.test(line)) return value;
  for (const [token] of line.matchAll(STRING_OR_NUMBER)) {
    if (token.startsWith('"') || survivesParsing(token)) continue;
    throw new Error(`the number ${token} would arrive as ${Number(token)}; put it in quotes`);
  }
  return value;
}
