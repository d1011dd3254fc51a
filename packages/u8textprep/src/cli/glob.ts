import type { Entry } from '../names/walk.js';

const TOKEN = /(?<=^|\/)\*\*(?:\/|$)|\*+|\[[!^]?\]?[^\]]*\]|\\.|./gsu;

const literal = (character: string): string => `\\u{${character.codePointAt(0)!.toString(16)}}`;

function characterClass(token: string): string {
  const [, negated, members] = /^\[([!^]?)(.*)\]$/su.exec(token)!;
  return `(?!/)[${negated && '^'}${members.replace(/[^-]/gu, literal)}]`;
}

function translate(glob: string): string {
  let braces = 0;
  return glob.replace(TOKEN, (token, at: number) => {
    const wholeName = at === 0 || glob[at - 1] === '/';
    if (token === '**/') return '(?:.*/)?';
    if (token === '**' && wholeName && at + 2 === glob.length) return '.*';
    if (token[0] === '*') return '[^/]*';
    if (token === '?') return '[^/]';
    if (token[0] === '[' && token.length > 2) return characterClass(token);
    if (token === '{' && ++braces) return '(?:';
    if (token === ',' && braces > 0) return '|';
    if (token === '}' && braces > 0 && braces--) return ')';
    return [...token.replace(/^\\(?=.)/s, '')].map(literal).join('');
  });
}

/**
 * Matches as a line of .gitignore does: at any depth unless it has a slash before its end, and only
 * directories if it ends in one. Throws a SyntaxError for an open brace or a backward range.
 */
export function compileGlob(glob: string): (entry: Entry) => boolean {
  const onlyDirectories = glob.endsWith('/');
  const body = onlyDirectories ? glob.slice(0, -1) : glob;
  const anchored = body.includes('/');
  const pattern = new RegExp(`^${translate(body.replace(/^\.?\//, ''))}$`, 'su');
  return ({ name, relative, isDirectory }) =>
    (isDirectory || !onlyDirectories) && pattern.test(anchored ? relative : name);
}
