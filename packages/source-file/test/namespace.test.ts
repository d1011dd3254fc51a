import { spawnSync } from 'node:child_process';
import { FILE_MODIFIED, FILE_RENAME_TO, MOUNTEDOVER, UNMOUNTED } from '@ports/source-file';
import { expect, test, type TestContext } from 'vitest';
import { tempDir, workspaceRoot } from '../../../tools/testing/helpers.js';

const PRIVATE = ['--user', '--map-root-user', '--mount'];
const NOT_ALLOWED = 77;
const APPEARED = FILE_RENAME_TO | FILE_MODIFIED;

/** Runs the script in a temporary directory, in user and mount namespaces of its own. */
function runIsolated(context: TestContext, script: string) {
  if (spawnSync('unshare', [...PRIVATE, 'true']).status !== 0) {
    context.skip('private namespaces are not allowed here');
  }
  const source = `
    import { execSync } from 'node:child_process';
    import fs from 'node:fs';
    import { createPort } from '@ports/core';
    import { fileObj, fileSource, followFile, setStatInterval } from '@ports/source-file';
    process.chdir(${JSON.stringify(tempDir())});
    const sh = (command) => execSync(command);
    const prepare = (command) => { try { sh(command); } catch { process.exit(${NOT_ALLOWED}); } };
    const port = createPort();
    const results = [];
    const take = async () => results.push((await port.get({ timeout: 10000 }))?.events);
    const associate = (path) => port.associate(fileSource, fileObj(path), ${FILE_MODIFIED});
    const follow = (path) => followFile(port, path, ${FILE_MODIFIED});
    setStatInterval(port, 10);
    ${script}
    await port.close();
    console.log(JSON.stringify(results));`;
  const node = [process.execPath, '--input-type=module', '--eval', source];
  const options = { cwd: workspaceRoot, encoding: 'utf8', timeout: 50_000 } as const;
  const { status, stdout, stderr } = spawnSync('unshare', [...PRIVATE, ...node], options);
  if (status === NOT_ALLOWED) context.skip('the set-up is not allowed in a private namespace here');
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

test('a watch lets its file system be unmounted, and says that it was', (context) => {
  const script = `
    prepare('mkdir "m p" && mount -t tmpfs none "m p" && touch "m p/file"');
    setStatInterval(port, Infinity);
    associate('m p');
    associate('m p/file');
    follow('m p/file');
    sh('echo x > "m p/file" && umount "m p"');
    for (let n = 0; n < 3; n++) await take();`;
  expect(runIsolated(context, script)).toEqual([UNMOUNTED, UNMOUNTED, UNMOUNTED]);
});

test('a mount on the watched directory or file is MOUNTEDOVER', (context) => {
  const script = `
    prepare('mkdir "m p" && mount -t tmpfs none "m p" && touch file other');
    associate('m p');
    sh('mount -t tmpfs none "m p"');
    await take();
    associate('m p');
    sh('umount "m p"');
    await take();
    associate('file');
    sh('mount --bind other file');
    await take();`;
  expect(runIsolated(context, script)).toEqual([MOUNTEDOVER, UNMOUNTED, MOUNTEDOVER]);
});

test('a follower goes with its path onto a new mount and back', (context) => {
  const script = `
    prepare('mkdir m && mount -t tmpfs none m && umount m && touch m/file');
    follow('m/file');
    for (const command of ['mount -t tmpfs none m', 'touch m/file', 'umount m', 'echo >> m/file']) {
      sh(command);
      await take();
    }`;
  const expected = [MOUNTEDOVER, APPEARED, UNMOUNTED | APPEARED, FILE_MODIFIED];
  expect(runIsolated(context, script)).toEqual(expected);
});

test("the first write to a file of a container's image is a modification", (context) => {
  const script = `
    prepare('mkdir t && mount -t tmpfs none t && cd t && mkdir l u w m && touch l/file && sleep 0.03 &&' +
      'mount -t overlay -o lowerdir=l,upperdir=u,workdir=w none m');
    associate('t/m/file');
    follow('t/m/file');
    sh('echo >> t/m/file');
    await take();
    await take();
    sh('rm t/m/file && touch t/m/file');
    await take();
    results.push(results.pop() & ${APPEARED});`;
  expect(runIsolated(context, script)).toEqual([FILE_MODIFIED, FILE_MODIFIED, APPEARED]);
});

test('at the real watch limit new watches are refused and old followers go on', (context) => {
  // This setting belongs to the private user namespace, and ends with it.
  const script = `
    sh('touch old new');
    const follower = follow('old');
    prepare('echo 0 > /proc/sys/user/max_inotify_watches');
    for (const start of [associate, follow]) {
      try { start('new'); } catch (error) { results.push(error.message); }
    }
    for (const command of ['mv new old', 'echo >> old']) {
      sh(command);
      await take();
    }
    results.push(follower.error.code, port.stats().reserved);`;
  const refusal = expect.stringMatching(/^ENOSPC.*\/new".*max_user_watches/);
  expect(runIsolated(context, script)).toEqual([
    refusal,
    refusal,
    APPEARED,
    FILE_MODIFIED,
    'ENOSPC',
    1,
  ]);
});
