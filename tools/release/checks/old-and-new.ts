// Processes of the first release and of today's on one named port, as during an upgrade.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../commands.js';
import { downgrade } from '../first-release.js';
import { EVENTS, expectSharing, portName, PortUser, SMALL } from '../port-users.js';
import { fullProject } from '../project.js';
import { commandOf } from '../watch-works.js';

async function expectAdditionsShared(old: PortUser, today: PortUser): Promise<void> {
  using port = portName();
  await today.ask('open', port.name, { ...SMALL, quotas: { user: 5 } });
  await old.ask('open', port.name);
  assert.equal(await today.ask('fill'), 5);
  await old.ask('take', 0, 5);
  await Promise.all([today.ask('sendMany', 0, EVENTS), old.ask('take', 0, EVENTS)]);
  await Promise.all([old.ask('send', 0, EVENTS), today.ask('take', 0, EVENTS)]);
  // What the old process sent and took has not put the quota's count out.
  assert.equal(await today.ask('fill'), 5);
  await today.ask('end');
  assert.equal(await old.ask('fill'), 0);
  await old.ask('take', 0, 5);
  await today.ask('close');
  await old.ask('close');
}

/** Today's process lists an old one's port, and cannot give it what needs the newer layout. */
async function expectOldLayoutKept(old: PortUser, today: PortUser): Promise<void> {
  using port = portName();
  await old.ask('open', port.name, SMALL);
  await old.ask('send', 0, 9);
  const { pending, attachments } = await today.ask<Record<string, number>>('list', port.name);
  assert.deepEqual({ pending, attachments }, { pending: 9, attachments: 1 });
  await assert.rejects(today.ask('open', port.name, { ...SMALL, keep: true }), { code: 'EINVAL' });
  await old.ask('take', 0, 9);
  await old.ask('close');
}

async function expectNewLayoutRefused(
  old: PortUser,
  today: PortUser,
  option: string,
): Promise<void> {
  using port = portName();
  await today.ask('open', port.name, { ...SMALL, [option]: true });
  const handle = await today.ask('share');
  const refusal = { code: 'EPROTO', message: /layout version 2/ };

  async function expectRefused(): Promise<void> {
    const before = readFileSync(port.path);
    for (const options of [{}, SMALL, { create: true, maxEvents: 3 }]) {
      await assert.rejects(old.ask('open', port.name, options), refusal);
    }
    await assert.rejects(old.ask('attach', handle), refusal);
    for (const command of [['stat'], ['watch', '--port']]) {
      const ran = run(commandOf(old.project), [...command, port.name], { cwd: old.project });
      await assert.rejects(ran, refusal.message);
    }
    assert.ok(before.equals(readFileSync(port.path)), `a port with ${option} was changed`);
  }

  // Empty, then holding events, then holding them for nobody.
  await expectRefused();
  await today.ask('send', 0, 9);
  await expectRefused();
  await today.ask('close');
  await expectRefused();
  await today.ask('open', port.name);
  await today.ask('take', 0, 9);
  await today.ask('close');
}

export async function check(scratch: string): Promise<string> {
  const [oldProject, newProject] = await Promise.all(
    ['old', 'new'].map((name) => fullProject(join(scratch, name))),
  );
  await downgrade(oldProject, () => true);

  for (const projects of [
    [oldProject, newProject],
    [newProject, oldProject],
  ]) {
    await using creator = new PortUser(projects[0]);
    await using other = new PortUser(projects[1]);
    await expectSharing(creator, other);
  }

  await using old = new PortUser(oldProject);
  await using today = new PortUser(newProject);
  await expectAdditionsShared(old, today);
  await expectOldLayoutKept(old, today);
  for (const option of ['keep', 'acknowledge']) await expectNewLayoutRefused(old, today, option);
  return 'the first release shares a named port with this one, and leaves a newer layout alone';
}
