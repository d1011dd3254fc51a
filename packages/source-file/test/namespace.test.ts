import { FILE_MODIFIED, FILE_RENAME_TO, MOUNTEDOVER, UNMOUNTED } from '@ports/source-file';
import { expect, test } from 'vitest';
import { runIsolated } from './support.js';

const APPEARED = FILE_RENAME_TO | FILE_MODIFIED;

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
