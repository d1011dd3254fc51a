import { existsSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isAbsolute, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Port, Source } from '@ports/core';
import { InvalidArgumentError } from 'commander';
import { messageOf } from '../errors.js';
import { plainReport, type Reporter } from './report.js';

export interface PlugInRequest {
  specifier: string;
  object?: string;
}

export interface PlugIn extends PlugInRequest {
  source: Source;
}

type Associable = Source<{ associate(object: unknown, events: number, user: unknown): void }>;

export function parsePlugIn(text: string): PlugInRequest {
  const split = text.indexOf('=');
  if (text === '' || split === 0) {
    throw new InvalidArgumentError('Give a package or a path, as in my-source or ./source.js=17.');
  }
  return split < 0
    ? { specifier: text }
    : { specifier: text.slice(0, split), object: text.slice(split + 1) };
}

/** Node resolves no symbolic links for a module while its last `stat` was of a pipe or a socket. */
const forgetLastStat = (): void => void statSync(process.execPath);

/** Finds the module as a file in the working directory would: by `import`, or else by `require`. */
async function locate(specifier: string): Promise<string> {
  const here = pathToFileURL(join(process.cwd(), 'importer.js'));
  const byRequire = (id: string): string => pathToFileURL(createRequire(here).resolve(id)).href;
  if (isAbsolute(specifier) || /^\.\.?([/\\]|$)/.test(specifier)) {
    const path = resolve(specifier);
    const manifest = join(path, 'package.json');
    if (!existsSync(manifest)) return byRequire(path);
    // A package's `exports` apply only when it is asked for by name, which it may do itself.
    const { name, exports } = createRequire(here)(manifest) as { name?: string; exports?: unknown };
    return name && exports ? byImport(name, pathToFileURL(manifest)) : byRequire(path);
  }
  try {
    return await byImport(specifier, here);
  } catch (error) {
    for (const id of [specifier, resolve(specifier)]) {
      try {
        return byRequire(id);
      } catch {
        // The first error is the one that explains.
      }
    }
    throw error;
  }
}

/** Node's own `import.meta.resolve` takes a parent only behind a flag. */
async function byImport(specifier: string, parent: URL): Promise<string> {
  const { moduleResolve } = await import('import-meta-resolve');
  return moduleResolve(specifier, parent, new Set(['node', 'import'])).href;
}

/** Loose on purpose: the port has the better words for a wrong `apiVersion` or name. */
function isSource(value: unknown): value is Source {
  return (
    typeof value === 'object' && typeof (value as Partial<Source> | null)?.attach === 'function'
  );
}

function pickSource(exported: Record<string, unknown>): Source {
  if (isSource(exported.default)) return exported.default;
  // A CommonJS module's exports are all under `default`.
  const members = { ...(exported.default as Record<string, unknown> | undefined), ...exported };
  const names = Object.keys(members).filter((name) => isSource(members[name]));
  const inner = (exported.default as { default?: unknown } | null | undefined)?.default;
  if (isSource(inner)) return inner;
  if (new Set(names.map((name) => members[name])).size === 1) return members[names[0]] as Source;
  throw new Error(
    names.length === 0
      ? 'it exports no source; export what defineSource returns'
      : `it exports several sources (${names.join(', ')}); make one the default export`,
  );
}

export async function loadPlugIn(request: PlugInRequest): Promise<PlugIn> {
  try {
    forgetLastStat();
    const exported = (await import(await locate(request.specifier))) as Record<string, unknown>;
    return { ...request, source: pickSource(exported) };
  } catch (cause) {
    const [reason] = messageOf(cause).split('\n');
    const told = reason.replace(/imported from (.*)importer\.js/, 'in $1');
    throw new Error(`cannot load source '${request.specifier}': ${told}`, { cause });
  }
}

/** Offers the text, and then, if that is refused and is JSON, its value. Returns what was taken. */
function associate(port: Port, source: Associable, text: string, mask: number): unknown {
  try {
    port.associate(source, text, mask);
    return text;
  } catch (refusal) {
    let value: unknown;
    try {
      value = JSON.parse(text);
    } catch {
      throw refusal;
    }
    port.associate(source, value, mask);
    return value;
  }
}

export function watchPlugIns(
  port: Port,
  plugIns: readonly PlugIn[],
  { mask, rearm }: { mask: number; rearm?: boolean },
): Reporter {
  const associations: { source: Associable; object: unknown }[] = [];
  for (const plugIn of plugIns) {
    const source = plugIn.source as Associable;
    try {
      if (plugIn.object === undefined) port.attach(source);
      else associations.push({ source, object: associate(port, source, plugIn.object, mask) });
    } catch (cause) {
      throw new Error(`source '${plugIn.specifier}' failed: ${messageOf(cause)}`, { cause });
    }
  }
  return (event) => {
    if (!rearm) return undefined;
    const own = associations.filter(({ source }) => source.name === event.source);
    // A source need not hand back the object that it was given; then all of its own are renewed.
    const spent = own.filter(({ object }) => object === event.object);
    for (const { source, object } of spent.length > 0 ? spent : own)
      port.associate(source, object, mask);
    return own.length > 0 ? [plainReport(event)] : undefined;
  };
}
