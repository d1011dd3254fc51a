import { pbkdf2Sync } from 'node:crypto';
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { once } from 'node:events';
import { join } from 'node:path';
import { removePort } from '@ports/shared/process';
import { describe, expect, it, onTestFinished } from 'vitest';
import { hasNatsServer, NatsServer } from '../nats/server.js';
import { startNode, startScript, tempDir, until, workspaceRoot } from '../testing/helpers.js';

const docs = join(workspaceRoot, 'docs');
const read = (...parts: string[]) => readFileSync(join(...parts), 'utf8');
const start = (path: string, args: string[] = [], env = {}) =>
  startNode([join(docs, 'examples', path), ...args], { env: { ...process.env, ...env } });

it.each(readdirSync(docs).filter((name) => name.startsWith('guide-')))(
  '%s shows its programs as they are',
  (page) => {
    const shown = [
      ...read(docs, page).matchAll(/\]\((examples\/[^)]+\.js)\):\n\n```js\n(.*?)^```$/gms),
    ];
    expect(shown.length).toBeGreaterThan(0);
    for (const [, path, code] of shown) expect(code).toBe(read(docs, path));
  },
);

it("the README's first example handles all that it accepted before SIGTERM", async () => {
  const { child, output, exited } = startScript(
    /^```ts\n(.*?)^```$/ms.exec(read(workspaceRoot, 'README.md'))[1],
  );
  await until(() => output.stdout || output.stderr);
  child.kill('SIGTERM');
  expect(await exited).toMatchObject({
    code: 0,
    stderr: '',
    stdout: expect.stringMatching(/handled ([1-9]\d*) of \1\n$/),
  });
});

it('the daemon reloads, reports its depth, and writes every accepted line on SIGTERM', async () => {
  const directory = tempDir();
  const [config, first, second] = ['config.json', 'first', 'second'].map((name) =>
    join(directory, name),
  );
  const save = (text: string) => (
    writeFileSync(`${config}.new`, text),
    renameSync(`${config}.new`, config)
  );
  save(JSON.stringify({ output: first }));
  const { child, output, exited } = start('daemon/daemon.js', [config, '0']);
  await until(() => output.stdout.includes('\n'));
  const url = `http://127.0.0.1:${JSON.parse(output.stdout.split('\n')[0]).port}`;
  const post = (body: string) =>
    fetch(url, { method: 'POST', body }).then(
      ({ status }) => status,
      () => 0,
    );

  expect(await post('early')).toBe(202);
  await until(() => existsSync(first));
  save('{');
  await until(() => output.stderr.includes('keeping the old settings'));
  save(JSON.stringify({ output: second }));
  await until(() => output.stdout.includes('writing to'));
  const reloads = output.stdout.length;
  child.kill('SIGHUP');
  await until(() => output.stdout.length > reloads);
  expect(await (await fetch(`${url}/metrics`)).text()).toMatch(
    /^port_pending 0$.*^port_refused_total 0$/ms,
  );

  const accepted: string[] = [];
  const clients = Array.from({ length: 8 }, async (_, client) => {
    for (let count = 0; (await post(`${client}.${count}`)) === 202; count++)
      accepted.push(`${client}.${count}`);
  });
  await until(() => accepted.length > 100);
  child.kill('SIGTERM');
  await Promise.all(clients);
  expect((await exited).code).toBe(0);
  expect(read(first)).toBe('early\n');
  expect(read(second).trim().split('\n').sort()).toEqual(accepted.sort());
});

describe('the job queue', () => {
  const passwords = [...'abcdefgh'];
  const hashes = passwords
    .map((password) => `${pbkdf2Sync(password, 'demo', 50_000, 16, 'sha256').toString('hex')}\n`)
    .join('');
  const success = { code: 0, stdout: hashes, stderr: '' };

  async function serveAndAsk(env) {
    const servers = [0, 1].map(() => start('job-queue/server.js', [], env));
    await until(() => servers.every(({ output }) => output.stdout));
    const client = start('job-queue/client.js', passwords, env);
    servers[0].child.kill('SIGKILL');
    expect(await client.exited).toMatchObject(success);
    servers[1].child.kill('SIGTERM');
    expect(await servers[1].exited).toMatchObject({ code: 0, stderr: '' });
  }

  it('runs on threads', async () => {
    expect(await start('job-queue/pool.js', passwords).exited).toMatchObject(success);
  });

  it('runs on processes', async () => {
    const QUEUE = `guide-${process.pid}`;
    onTestFinished(() => void removePort(QUEUE, { force: true }));
    await serveAndAsk({ QUEUE });
  });

  it.runIf(hasNatsServer('the job queue guide'))('runs on NATS', async () => {
    const server = await NatsServer.start();
    onTestFinished(() => server.destroy());
    await serveAndAsk({ NATS_URL: server.address });
  });
});

it('the log shipper sends each line once, past a refusal, a stop and two rotations', async () => {
  const directory = tempDir();
  const log = join(directory, 'app.log');
  let [written, received, status] = ['', '', 503];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    if (status === 200) received += body;
    response.writeHead(status).end();
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const ship = () =>
    start('log-shipper/ship.js', [
      log,
      join(directory, 'state.json'),
      `http://127.0.0.1:${server.address().port}`,
    ]);
  function write() {
    const lines = Array.from(
      { length: 10_000 },
      (_, index) => `${written.length}.${index} ✓\n`,
    ).join('');
    appendFileSync(log, lines);
    written += lines;
  }
  async function shipAll() {
    const { child, exited } = ship();
    await until(() => received.length >= written.length);
    child.kill('SIGTERM');
    expect(await exited).toMatchObject({ code: 0, stderr: '' });
  }

  write();
  expect((await ship().exited).stderr).toContain('the server said 503');
  status = 200;
  await shipAll();
  for (const day of ['2030-01-01', '2030-01-02']) {
    write();
    renameSync(log, `${log}-${day}`);
  }
  write();
  await shipAll();
  expect(received === written).toBe(true);
});

it('the rebuild follows a new directory, ignores its own output, and stops on SIGTERM', async () => {
  const directory = tempDir();
  const build = 'cd "$0" && mkdir -p dist && cat $(find src -type f) /dev/null > dist/out';
  mkdirSync(join(directory, 'src'));
  const { child, output, exited } = start('rebuild/rebuild.js', [
    directory,
    'sh',
    '-c',
    build,
    directory,
  ]);
  await until(() => output.stdout);
  mkdirSync(join(directory, 'src/a/b'), { recursive: true });
  writeFileSync(join(directory, 'src/a/b/file'), 'text');
  await until(() => read(directory, 'dist/out') === 'text');
  child.kill('SIGTERM');
  const { code, stdout } = await exited;
  expect(code).toBe(0);
  expect(stdout).toMatch(/^(built\n){1,4}(failed: SIGTERM\n)?$/);
});
