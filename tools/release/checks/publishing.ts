import assert from 'node:assert/strict';
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { applyChangesets, isAhead } from '../changesets.js';
import { npm, run, type RunOptions } from '../commands.js';
import { installedNames, installProject } from '../project.js';
import { type Registry, startRegistry } from '../throwaway-registry.js';
import { packages, readManifest, root, snapshot } from '../workspace.js';

const CORE = '@ports/core';
const TIMER = '@ports/source-timer';

/** A built copy of the workspace, which publishes to the throwaway registry. */
class Rehearsal {
  private readonly options: RunOptions;

  constructor(
    private readonly directory: string,
    private readonly registry: Registry,
  ) {
    this.options = { cwd: directory, env: registry.env };
  }

  async prepare(): Promise<void> {
    await snapshot(this.directory);
    for (const { id, directory } of packages()) {
      cpSync(join(directory, 'dist'), join(this.directory, 'packages', id, 'dist'), {
        recursive: true,
      });
    }

    // Either of these would outrank the environment, and publish somewhere real.
    rmSync(join(this.directory, '.npmrc'), { force: true });
    for (const { name, publishConfig = {} } of packages(this.directory)) {
      assert.deepEqual(Object.keys(publishConfig), ['access'], `publishConfig of ${name}`);
    }
    const target = await npm(['config', 'get', '@ports:registry'], this.options);
    assert.equal(target.trim(), this.registry.url);
  }

  /** Every package as `name@version`. */
  get versions(): string[] {
    return packages(this.directory).map(({ name, version }) => `${name}@${version}`);
  }

  /** Applies a changeset for one package, and returns those whose version it changed. */
  async bump(name: string, level: 'patch' | 'minor'): Promise<string[]> {
    const before = this.versions;
    const changeset = `---\n'${name}': ${level}\n---\n\nA rehearsal.\n`;
    writeFileSync(join(this.directory, '.changeset', 'rehearsal.md'), changeset);
    await applyChangesets(this.directory);
    return this.versions.filter((version) => !before.includes(version));
  }

  /** Returns what the registry has gained. */
  async publish(): Promise<string[]> {
    const before = await this.published();
    const changeset = join(root, 'node_modules', '.bin', 'changeset');
    await run(changeset, ['publish', '--no-git-tag'], this.options);
    return (await this.published()).filter((version) => !before.includes(version));
  }

  private async published(): Promise<string[]> {
    const lists = packages().map(async ({ name }) =>
      (await this.registry.versions(name)).map((version) => `${name}@${version}`),
    );
    return (await Promise.all(lists)).flat();
  }
}

function nextVersion(workspace: string, name: string, level: 'patch' | 'minor'): string {
  const { version } = packages(workspace).find((other) => other.name === name)!;
  const [major, minor, patch] = version.split('.').map(Number);
  return `${name}@${major}.${level === 'minor' ? `${minor + 1}.0` : `${minor}.${patch + 1}`}`;
}

/** Installs the packages, checks that nothing came with them and that they load. */
async function installAlone(
  project: string,
  names: string[],
  { env }: Registry,
): Promise<string[]> {
  await installProject(project, names, env);
  assert.deepEqual(installedNames(project), names);
  const imports = names.map((name) => `import '${name}';`).join('');
  await run(process.execPath, ['--input-type=module', '--eval', imports], { cwd: project });
  return names.map(
    (name) => `${name}@${readManifest(join(project, 'node_modules', name)).version}`,
  );
}

export async function check(scratch: string): Promise<string> {
  using registry = await startRegistry(join(scratch, 'registry'));
  const workspace = join(scratch, 'workspace');
  const rehearsal = new Rehearsal(workspace, registry);
  await rehearsal.prepare();
  const ahead = packages(workspace).filter(isAhead);
  await applyChangesets(workspace);
  assert.deepEqual(packages(workspace).filter(isAhead), [], 'a changelog lacks its version');
  for (const { name, version, directory } of ahead) {
    const [before, after] = [version, readManifest(directory).version];
    const isMajor = parseInt(after) > parseInt(before);
    assert.ok(after === before || isMajor, `${name} skips ${before}, and goes to ${after}`);
  }
  assert.deepEqual(await rehearsal.publish(), rehearsal.versions);

  const patched = nextVersion(workspace, TIMER, 'patch');
  assert.deepEqual(await rehearsal.bump(TIMER, 'patch'), [patched]);
  const extended = nextVersion(workspace, CORE, 'minor');
  assert.deepEqual(await rehearsal.bump(CORE, 'minor'), [extended]);
  assert.deepEqual(await rehearsal.publish(), [extended, patched]);

  const [pair] = await Promise.all([
    installAlone(join(scratch, 'pair'), [CORE, TIMER], registry),
    installAlone(join(scratch, 'u8textprep'), ['@ports/u8textprep'], registry),
    installAlone(join(scratch, 'ddi-chpoll'), ['@ports/ddi-chpoll'], registry),
  ]);
  assert.deepEqual(pair, [extended, patched]);
  return 'packages are published, bumped and installed one by one';
}
