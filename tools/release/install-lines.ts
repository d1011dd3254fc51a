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

/** As a plain dependency, koffi would be compiled under --omit=optional. */
const installer = (name: string): string =>
  name === 'koffi' ? 'npm install --save-optional' : 'npm install';

/** Shell commands: one that installs the package, then one for each optional peer that this leaves out. */
export function installLines(owner: Package): string[] {
  const installed = withNeeds(owner);
  const comesAlong = (name: string): boolean =>
    installed.some((one) => name in needsOf(one) && !isOptionalPeer(one, name));
  const optional = installed
    .flatMap((one) => Object.entries(needsOf(one)))
    .filter(([name]) => !comesAlong(name))
    .map(([name, range]) => `${installer(name)} ${quoted(`${name}@${range}`)}`);
  return [`npm install ${installed.map(tarballOf).map(quoted).join(' ')}`, ...new Set(optional)];
}
