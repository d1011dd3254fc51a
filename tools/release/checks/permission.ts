import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { portName, PortUser, SMALL, expectSharing } from '../port-users.js';
import { fullProject } from '../project.js';
import { expectSmoke, launcher } from '../smoke.js';
import { installRuntime, NODE } from '../toolbox.js';

const NAMED = ['--allow-addons', '--allow-fs-read=/dev/shm', '--allow-fs-write=/dev/shm'];
const THREADS = ['--allow-worker', '--allow-fs-read=/proc'];
const CHILDREN = '--allow-child-process';

/** As docs/toolchains.md gives them. The other parts need only their own files. */
const FLAGS_OF: Record<string, string[] | undefined> = {
  'shared/process': [...NAMED, CHILDREN],
  shared: THREADS,
  'jobs:thread-pool': THREADS,
  'jobs:process-pool': [...NAMED, CHILDREN, '--allow-worker'],
  'source-fd': ['--allow-addons'],
  'source-process': [CHILDREN],
};

export async function check(project: string): Promise<string> {
  await fullProject(project);
  const node = await installRuntime('node', NODE[24]);
  const base = [node, '--no-warnings', '--permission', `--allow-fs-read=${project}`];

  for (const restrictedCreates of [true, false]) {
    await using restricted = new PortUser(project, [...base, ...NAMED]);
    await using free = new PortUser(project);
    await (restrictedCreates ? expectSharing(restricted, free) : expectSharing(free, restricted));
  }

  for (const missing of NAMED) {
    using port = portName();
    await using user = new PortUser(project, [
      ...base,
      ...NAMED.filter((flag) => flag !== missing),
    ]);
    const message = new RegExp(missing.split('=')[0]);
    await assert.rejects(user.ask('open', port.name, SMALL), { message });
    assert.ok(!existsSync(port.path), `a refusal for ${missing} left a segment behind`);
  }

  const passed = await expectSmoke('under --permission', (args) =>
    launcher(project, [...base, `--allow-fs-write=${project}`, ...(FLAGS_OF[args[0]] ?? [])])(args),
  );
  return `${passed} smoke tests pass on Node ${NODE[24]}, and a named port names a missing flag`;
}
