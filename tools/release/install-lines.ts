import { tarballOf } from './tarballs.js';
import { needsOf, type Package, packages } from './workspace.js';

const isOptionalPeer = ({ peerDependenciesMeta }: Package, name: string): boolean =>
  peerDependenciesMeta?.[name]?.optional === true;

/** A package, and those of ours that it needs: no registry would supply them. */
function withNeeds(owner: Package): Package[] {
  const all = packages();
  const found = new Map([[owner.name, owner]]);
  for (const needy of found.values()) {
    for (const other of all) {
      if (other.name in needsOf(needy) && !isOptionalPeer(needy, other.name)) {
        found.set(other.name, other);
      }
    }
  }
  return [...found.values()];
}

const quoted = (word: string): string =>
  /^[\w@/.-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;

/** Shell commands: one that installs the package, then one for its optional peers, if it has any. */
export function installLines(owner: Package): string[] {
  const installed = withNeeds(owner);
  const isInstalled = (name: string): boolean =>
    installed.some(
      (one) => one.name === name || (name in needsOf(one) && !isOptionalPeer(one, name)),
    );
  const optional = installed
    .flatMap((one) => Object.entries(needsOf(one)))
    .filter(([name]) => !isInstalled(name))
    .map(([name, range]) => {
      const ours = packages().find((other) => other.name === name);
      return ours ? tarballOf(ours) : `${name}@${range}`;
    });
  const line = (specs: string[]): string =>
    `npm install ${[...new Set(specs)].map(quoted).join(' ')}`;
  return [
    line(installed.map(tarballOf)),
    ...(optional.length > 0 ? [`${line(optional)}   # optional; see docs/toolchains.md`] : []),
  ];
}
