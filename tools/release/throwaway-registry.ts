import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { openToolbox } from './toolbox.js';

export interface Registry extends Disposable {
  url: string;
  /** An environment in which npm knows this registry and no other, and has no real credentials. */
  env: NodeJS.ProcessEnv;
  /** The published versions of a package. */
  versions(name: string): Promise<string[]>;
}

/** Serves an empty registry from this process, on loopback. It forwards nothing. */
export async function startRegistry(directory: string): Promise<Registry> {
  const require = await openToolbox('registry');
  const { runServer } = require('verdaccio') as { runServer: (config: object) => Promise<Server> };
  mkdirSync(directory, { recursive: true });
  const server = await runServer({
    self_path: directory,
    storage: join(directory, 'storage'),
    uplinks: {},
    packages: { '@ports/*': { access: '$all', publish: '$all' } },
    web: { enable: false },
    log: { type: 'stdout', level: 'fatal' },
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const url = `http://${host}/`;

  const userConfig = join(directory, 'npmrc');
  writeFileSync(userConfig, `@ports:registry=${url}\n//${host}/:_authToken=throwaway\n`);
  return {
    url,
    env: {
      PATH: process.env.PATH,
      HOME: directory,
      CI: 'true',
      npm_config_registry: url,
      npm_config_userconfig: userConfig,
      npm_config_globalconfig: join(directory, 'no-global-npmrc'),
      npm_config_update_notifier: 'false',
    },
    async versions(name) {
      const { versions = {} } = (await (await fetch(url + name)).json()) as { versions?: object };
      return Object.keys(versions);
    },
    [Symbol.dispose]() {
      server.close();
      server.closeAllConnections();
    },
  };
}
