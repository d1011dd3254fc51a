import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { portName, PortUser, SMALL, expectSharing } from '../port-users.js';
import { fullProject } from '../project.js';
import { expectSmoke, launcher } from '../smoke.js';
import { installRuntime, NODE } from '../toolbox.js';

export async function check(project: string): Promise<string> {
  await fullProject(project);
  const node = await installRuntime('node', NODE[24]);
  const base = [node, '--no-warnings', '--permission', `--allow-fs-read=${project}`];
  // As docs/toolchains.md gives them.
  const needed = ['--allow-addons', '--allow-fs-read=/dev/shm', '--allow-fs-write=/dev/shm'];

  for (const restrictedCreates of [true, false]) {
    await using restricted = new PortUser(project, [...base, ...needed]);
    await using free = new PortUser(project);
    await (restrictedCreates ? expectSharing(restricted, free) : expectSharing(free, restricted));
  }

  for (const missing of needed) {
    using port = portName();
    await using user = new PortUser(project, [
      ...base,
      ...needed.filter((flag) => flag !== missing),
    ]);
    const message = new RegExp(missing.split('=')[0]);
    await assert.rejects(user.ask('open', port.name, SMALL), { message });
    assert.ok(!existsSync(port.path), `a refusal for ${missing} left a segment behind`);
  }

  const further = [
    '--allow-fs-read=/proc',
    `--allow-fs-write=${project}`,
    '--allow-worker',
    '--allow-child-process',
  ];
  const passed = await expectSmoke(
    'under --permission',
    launcher(project, [...base, ...needed, ...further]),
  );
  return `${passed} smoke tests pass on Node ${NODE[24]}, and a named port names a missing flag`;
}
