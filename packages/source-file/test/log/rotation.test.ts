import fs from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { coded } from '../../../../tools/testing/helpers.js';
import {
  checkpointOf,
  compress,
  copy,
  follow,
  logWith,
  numbered,
  onLinux,
  pause,
} from './support.js';

/** Each gives a reader of what comes after `change`, which it does not get to see step by step. */
const WAYS = {
  'between two looks': async (path, change) => {
    const reader = follow(path);
    change();
    return reader;
  },
  'while it is stopped': async (path, change) => {
    const from = await checkpointOf(path);
    change();
    return follow(path, { from });
  },
};

describe.each(Object.entries(WAYS))('rotations %s', (_, across) => {
  async function expectAcross(path, change, expected) {
    const reader = await across(path, change);
    expect([await reader.all(), reader.errors]).toEqual([expected, []]);
  }

  it.each([
    ['app.log.9', 'app.log.10', 'app.log.11'],
    ['app.3.log', 'app.2.log', 'app.1.log'],
    ['app-2030-01-31.log', 'app-2030-02-01.log', 'app-2030-02-02.log'],
    ['20300101-app.log', '20300102-app.log', '20300103-app.log'],
    ['app.log.8', 'app.log.9', 'app.log.0'],
    ['app.log-Sat', 'app.log-Sun', 'app.log-Mon'],
    ['app-Nov.log', 'app-Dec.log', 'app-Jan.log'],
    ['app.log.f3a9', 'app.log.07bc', 'app.log.d41e'],
    ['@400000006f00aa1b2c3d4e5f.s', '@400000006f00ab00000000a0.s', '@400000006f00b0ffffffffff.s'],
    ['old/app.log.3', 'old/app.log.2', 'old/app.log.1'],
    ...(onLinux ? [['app.log.1', 'kept', 'zebra.txt']] : []),
  ])('finds files that were named %s, %s and %s', async (...names) => {
    const { path, at } = logWith('before\n');
    fs.mkdirSync(at('old'));
    const change = () => {
      for (const [turn, name] of names.entries()) {
        fs.appendFileSync(path, `${turn}\n`);
        pause();
        fs.renameSync(path, at(name));
      }
      fs.writeFileSync(path, '3\n');
    };
    await expectAcross(path, change, '0\n1\n2\n3\n');
  });

  it('finds the file that logrotate sets aside when a writer makes the new one first', async () => {
    const { path } = logWith('before\n');
    const change = () => {
      fs.renameSync(path, `${path}.1`);
      fs.writeFileSync(path, 'hasty\n');
      fs.renameSync(path, `${path}-2030010104.backup`);
      fs.writeFileSync(path, 'new\n');
    };
    await expectAcross(path, change, 'hasty\nnew\n');
  });

  it('puts a file that renamecopy has yet to copy after the copies', async () => {
    const { path } = logWith('before\n');
    const change = () => {
      fs.appendFileSync(path, 'one\n');
      fs.renameSync(path, `${path}.3`);
      fs.writeFileSync(path, '');
      pause();
      fs.writeFileSync(`${path}.2`, 'two\n');
      pause();
      fs.appendFileSync(path, 'three\nfour\n');
      fs.renameSync(path, `${path}.tmp`);
      fs.writeFileSync(path, 'five\n');
      fs.writeFileSync(`${path}.1`, 'three\n');
    };
    await expectAcross(path, change, 'one\ntwo\nthree\nfour\nfive\n');
  });

  it('takes no bystander', async () => {
    const { path, at } = logWith('before\n');
    fs.writeFileSync(at('app.log.7'), 'older\n');
    const change = () => {
      fs.renameSync(path, at('app.log.old'));
      for (const name of ['app2.log', 'app-error.log', 'app.8080.log', 'app.log.lock', 'web.log']) {
        fs.writeFileSync(at(name), 'other\n');
      }
      fs.writeFileSync(at('draft'), '{}');
      fs.renameSync(at('draft'), at('app.log.state'));
      pause();
      fs.renameSync(at('web.log'), at('web.log.old'));
      fs.writeFileSync(at('web.log'), '');
      fs.writeFileSync(path, 'new\n');
    };
    await expectAcross(path, change, 'new\n');
  });

  it('is not misled by a late write to the oldest file', async () => {
    const { path } = logWith('before\n');
    const change = () => {
      fs.renameSync(path, `${path}.2`);
      fs.writeFileSync(path, 'middle\n');
      fs.renameSync(path, `${path}.1`);
      fs.writeFileSync(path, 'last\n');
      pause();
      fs.appendFileSync(`${path}.2`, 'late\n');
    };
    await expectAcross(path, change, 'late\nmiddle\nlast\n');
  });

  // This needs birth times, or inode numbers that are not reused. Wine has neither.
  it.runIf(onLinux).each([
    ['short', 'banner\n'],
    ['long', '#'.repeat(5000)],
  ])('tells apart files that begin with the same %s banner', async (_, banner) => {
    const { path } = logWith(banner);
    const change = () => {
      for (const [age, line] of ['a\n', 'bbb\n', 'c\n'].entries()) {
        fs.appendFileSync(path, line);
        fs.renameSync(path, `${path}.${3 - age}`);
        if (age < 2) compress(`${path}.${3 - age}`);
        fs.writeFileSync(path, banner);
      }
    };
    await expectAcross(path, change, ['a\n', 'bbb\n', 'c\n', ''].join(banner));
  });

  it('reads a file again that has the same contents as the one before', async () => {
    const { path } = logWith('tick\n');
    const change = () => {
      fs.renameSync(path, `${path}.1`);
      pause();
      fs.writeFileSync(path, 'tick\n');
      fs.renameSync(`${path}.1`, `${path}.2`);
      pause();
      fs.renameSync(path, `${path}.1`);
      fs.writeFileSync(path, 'tick\n');
    };
    await expectAcross(path, change, 'tick\ntick\n');
  });

  it.each(['app.log.1', 'old/app.log.1', 'saved'])(
    'goes on in the copy %s after a truncation',
    async (name) => {
      const { path, at } = logWith('before\n');
      fs.mkdirSync(at('old'));
      const change = () => {
        fs.appendFileSync(path, 'rest\n');
        copy(path, at(name));
        fs.writeFileSync(path, 'longer than it was before\n');
      };
      await expectAcross(path, change, 'rest\nlonger than it was before\n');
    },
  );

  it('reads large files that have been compressed', async () => {
    const { path } = logWith(numbered(100_000));
    const reader = await across(path, () => {
      for (const age of [2, 1]) {
        fs.appendFileSync(path, numbered(100_000, 300_000 - age * 100_000));
        fs.renameSync(path, `${path}.${age}`);
        compress(`${path}.${age}`);
      }
    });
    expect([(await reader.all()) === numbered(200_000, 100_000), reader.errors]).toEqual([
      true,
      [],
    ]);
  });

  it('skips the hole of a writer that does not append', async () => {
    const { path } = logWith('');
    const fd = fs.openSync(path, 'w');
    fs.writeSync(fd, numbered(50_000));
    const change = () => {
      for (const age of [2, 1]) {
        copy(path, `${path}.${age}`);
        fs.truncateSync(path);
        fs.writeSync(fd, `after ${age}\n`);
      }
      fs.closeSync(fd);
    };
    await expectAcross(path, change, 'after 2\nafter 1\n');
  });

  it.runIf(onLinux)('looks where a link leads, and where it has led meanwhile', async () => {
    const { at } = logWith('');
    fs.mkdirSync(at('pods'));
    const point = (day) => {
      fs.writeFileSync(at('pods', `web-0${day}.log`), `${day}\n`);
      fs.rmSync(at('web.log'), { force: true });
      fs.symlinkSync(`pods/web-0${day}.log`, at('web.log'));
    };
    point(1);
    await expectAcross(at('web.log'), () => [2, 3].forEach(point), '2\n3\n');
  });

  it('reports a missed file that it cannot inflate', async () => {
    const { path } = logWith('before\n');
    const reader = await across(path, () => {
      fs.renameSync(path, `${path}.2`);
      pause();
      fs.writeFileSync(`${path}.1.xz`, 'opaque');
      fs.writeFileSync(path, 'new\n');
    });
    expect([await reader.all(), reader.errors]).toEqual([
      'new\n',
      [coded('ENODATA', /may be gone/)],
    ]);
  });

  it('gives what it can of a damaged gzip file, and reports the rest', async () => {
    const { path } = logWith('before\n');
    const text = numbered(100_000);
    const reader = await across(path, () => {
      fs.renameSync(path, `${path}.2`);
      fs.writeFileSync(`${path}.1`, text);
      compress(`${path}.1`);
      fs.truncateSync(`${path}.1.gz`, 150_000);
      fs.writeFileSync(path, 'new\n');
    });
    const all = await reader.all();
    expect(all.endsWith('new\n') && all.length > 1000 && text.startsWith(all.slice(0, -4))).toBe(
      true,
    );
    expect(reader.errors).toEqual([coded('ENODATA')]);
  });
});

it('keeps the order when the file is truncated again in the middle of a search', async () => {
  const { path } = logWith('before\n');
  const from = await checkpointOf(path);
  let turns = 0;
  function rotate() {
    fs.appendFileSync(path, `${turns}\n`);
    for (let age = turns++; age > 0; age--) fs.renameSync(`${path}.${age}`, `${path}.${age + 1}`);
    copy(path, `${path}.1`);
    fs.truncateSync(path);
  }
  for (let turn = 0; turn < 3; turn++) rotate();
  fs.appendFileSync(path, 'seen\n');
  // It is asked about each file that is found: first the original, and then its copy.
  let calls = 0;
  const reader = follow(path, { from, ignore: () => ++calls === 2 && rotate() });
  expect([await reader.all(), reader.errors]).toEqual(['0\n1\n2\nseen\n3\n', []]);
});

it('finds a missed file though the directory never holds still', async () => {
  const { path, at } = logWith('before\n');
  const reader = follow(path);
  fs.renameSync(path, `${path}.2`);
  fs.writeFileSync(`${path}.1`, 'missed\n');
  fs.writeFileSync(path, 'new\n');
  const { readdirSync } = fs;
  let others = 0;
  const spy = vi.spyOn(fs, 'readdirSync').mockImplementation((...args) => {
    fs.writeFileSync(at(`other-${others++}`), '');
    return readdirSync(...args);
  });
  onTestFinished(() => spy.mockRestore());
  expect(await reader.all()).toBe('missed\nnew\n');
});

it('stays with a writer that has not reopened yet', async () => {
  const { path } = logWith('');
  const reader = follow(path);
  fs.renameSync(path, `${path}.1`);
  fs.writeFileSync(path, 'new\n');
  await reader.ending('new\n');
  fs.appendFileSync(`${path}.1`, 'late\n');
  expect(await reader.ending('late\n')).toBe('new\nlate\n');
});

it('does not read a file again that gets its name back', async () => {
  const { path } = logWith('one\n');
  const reader = follow(path, { from: 'start' });
  fs.renameSync(path, `${path}.away`);
  await reader.all();
  fs.renameSync(`${path}.away`, path);
  fs.appendFileSync(path, 'two\n');
  expect(await reader.all()).toBe('one\ntwo\n');
});

describe('a change in place', () => {
  it.each([100, 100_000])('to the ending of %i lines is read from there', async (count) => {
    const { path } = logWith(`[\n${numbered(count)}]\n`);
    const reader = follow(path);
    const fd = fs.openSync(path, 'r+');
    for (const record of ['a', 'b']) {
      fs.writeSync(fd, `${record}\n]\n`, fs.fstatSync(fd).size - 2);
      await reader.all();
    }
    fs.closeSync(fd);
    expect([reader.text(), reader.notices]).toEqual(['a\n]\nb\n]\n', []]);
  });

  it('after the same banner is a truncation, if a copy was made', async () => {
    const banner = `${'#'.repeat(200)}\n`;
    const { path } = logWith(`${banner}one\n`);
    const reader = follow(path);
    fs.appendFileSync(path, 'two\n');
    copy(path, `${path}.1`);
    fs.writeFileSync(path, `${banner}three\n`);
    expect(await reader.all()).toBe(`two\n${banner}three\n`);
  });

  it('keeps NULs that were written', async () => {
    const { path } = logWith('a longer line\n');
    const reader = follow(path);
    fs.writeFileSync(path, '\0\0binary');
    expect([await reader.all(), reader.notices]).toEqual(['\0\0binary', ['truncated']]);
  });
});

describe('bytes that are gone for good', () => {
  const text = numbered(200_000);

  it('are counted, and what follows is read', async () => {
    const { path } = logWith(text);
    const reader = follow(path, { from: 'start' });
    fs.writeFileSync(path, 'new\n');
    const all = await reader.all();
    expect(all.endsWith('new\n') && text.startsWith(all.slice(0, -4))).toBe(true);
    const lost = text.length - (all.length - 4);
    expect(reader.errors).toEqual([coded('ENODATA', new RegExp(`at least ${lost} bytes`))]);
  });

  it('fail one fetch if there is no onError', async () => {
    const { path } = logWith(text);
    const reader = follow(path, { from: 'start', onError: undefined });
    fs.writeFileSync(path, 'new\n');
    void reader.log.caughtUp();
    await expect(reader.port.get()).rejects.toEqual(coded('ENODATA'));
    expect((await reader.all()).endsWith('new\n')).toBe(true);
  });

  it.each([
    ['removed', 'old\n', (path) => fs.rmSync(path)],
    ['truncated', 'old\n', (path) => fs.truncateSync(path)],
    ['removed when it had been empty', '', (path) => fs.renameSync(`${path}.next`, path)],
  ])('may be in a file that was %s since the checkpoint', async (_, before, destroy) => {
    const { path } = logWith(before);
    fs.writeFileSync(`${path}.next`, '');
    const from = await checkpointOf(path);
    fs.appendFileSync(path, 'never seen\n');
    pause();
    destroy(path);
    fs.writeFileSync(path, 'a new file\n');
    const reader = follow(path, { from });
    expect([await reader.all(), reader.errors]).toEqual([
      'a new file\n',
      [coded('ENODATA', /may be/)],
    ]);
    const again = follow(path, { from: reader.stop() });
    expect([await again.all(), again.errors]).toEqual(['', []]);
  });
});
