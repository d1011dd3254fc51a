// The package `epoll` needs a compiler, so it is installed on demand and is in no manifest.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface NpmEpoll {
  new (callback: (error: Error | null, fd: number) => void): {
    add(fd: number, events: number): void;
    modify(fd: number, events: number): void;
    close(): void;
  };
  EPOLLIN: number;
  EPOLLONESHOT: number;
}

const VERSION = '4.0.2';
const workspace = fileURLToPath(new URL('../../../..', import.meta.url));
const cache = join(
  workspace,
  `node_modules/.cache/epoll-${VERSION}-abi${process.versions.modules}`,
);
const installed = join(cache, 'node_modules/epoll');

function install(): void {
  rmSync(cache, { recursive: true, force: true });
  mkdirSync(cache, { recursive: true });
  // With the headers that came with Node, the build downloads nothing.
  const nodeRoot = join(process.execPath, '../..');
  const hasHeaders = existsSync(join(nodeRoot, 'include/node/node.h'));
  const env = hasHeaders ? { npm_config_nodedir: nodeRoot, ...process.env } : process.env;
  const args = ['install', '--prefix', cache, '--no-audit', '--no-fund', `epoll@${VERSION}`];
  execFileSync('npm', args, { cwd: cache, env, stdio: 'pipe', timeout: 180_000 });
}

/** Throws if the package cannot be installed or built. */
export function loadNpmEpoll(): NpmEpoll {
  if (!existsSync(join(installed, 'build/Release/epoll.node'))) install();
  return (createRequire(import.meta.url)(installed) as { Epoll: NpmEpoll }).Epoll;
}
