import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { cached } from '../../release/cache.js';
import { run } from '../../release/commands.js';
import { freePorts } from '../../nats/free-ports.js';

/** Debian's `redis-server` is a link to a program of the first of these. */
const DEBIAN_PACKAGES = ['redis-tools', 'libatomic1', 'libjemalloc2', 'liblzf1'];

/** Unpacks Debian's Redis into the cache, so that the system gains no service. */
async function unpack(cwd: string): Promise<void> {
  const download = (): Promise<string> => run('apt-get', ['download', ...DEBIAN_PACKAGES], { cwd });
  await download().catch(() => run('apt-get', ['update', '-qq'], { cwd }).then(download));
  for (const file of readdirSync(cwd)) await run('dpkg', ['--extract', file, '.'], { cwd });
  symlinkSync('usr/bin/redis-check-rdb', join(cwd, 'redis-server'));
}

async function findRedis(): Promise<{ program: string; env?: NodeJS.ProcessEnv }> {
  const onPath = (process.env.PATH ?? '')
    .split(delimiter)
    .map((path) => join(path, 'redis-server'));
  const program = onPath.find((path) => existsSync(path));
  if (program) return { program };
  const directory = await cached('redis', DEBIAN_PACKAGES, unpack).catch((cause: unknown) => {
    throw new Error('redis-server is not on the PATH, and apt-get could not fetch it', { cause });
  });
  const libraries = join(directory, 'usr', 'lib');
  const paths = readdirSync(libraries).map((name) => join(libraries, name));
  return { program: join(directory, 'redis-server'), env: { LD_LIBRARY_PATH: paths.join(':') } };
}

/** A Redis on loopback that writes nothing to disk, as a named port does not. */
export async function startRedis(): Promise<AsyncDisposable & { port: number }> {
  const { program, env } = await findRedis();
  const [port] = await freePorts(1);
  const flags = ['--bind', '127.0.0.1', '--port', `${port}`, '--save', '', '--appendonly', 'no'];
  const child = spawn(program, flags, { env, stdio: ['ignore', 'pipe', 'inherit'] });
  process.once('exit', () => child.kill('SIGKILL'));
  const exited = once(child, 'exit');
  let log = '';
  await new Promise<void>((resolve, reject) => {
    child.stdout.on('data', (text) => (log += String(text)).includes('Ready to') && resolve());
    exited.then(() => reject(new Error(`redis-server ended:\n${log}`)), reject);
  });
  return { port, [Symbol.asyncDispose]: async () => void (child.kill('SIGKILL'), await exited) };
}
