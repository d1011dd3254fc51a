import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

const NO_SERVER =
  'nats-server was not found; get it with "apt-get install nats-server" or "brew install nats-server"';

// Debian installs it in /usr/sbin, which is not on an ordinary user's PATH.
const program = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
  .map((directory) => join(directory, 'nats-server'))
  .find((path) => existsSync(path));

/** Whether `work` can run. If not, says that it is skipped, or throws under PORTS_REQUIRE_NATS=1. */
export function hasNatsServer(work: string): boolean {
  if (program) return true;
  if (process.env.PORTS_REQUIRE_NATS === '1') throw new Error(`Cannot run ${work}: ${NO_SERVER}`);
  // Not through the console, which vitest hides for a file whose tests are all skipped.
  process.stderr.write(`Skipped ${work}: ${NO_SERVER}\n`);
  return false;
}

/** A JetStream server on a loopback port of its own, with a store that outlives restarts. */
export class NatsServer {
  private readonly store = mkdtempSync(join(tmpdir(), 'ports-nats-'));
  /** -1 lets the server choose. */
  port = -1;
  private child: ChildProcess | undefined;

  /** @param config The text of a configuration file. */
  static async start(config = ''): Promise<NatsServer> {
    const server = new NatsServer();
    writeFileSync(join(server.store, 'server.conf'), `# Written by a test.\n${config}\n`);
    await server.resume();
    return server;
  }

  get address(): string {
    return `127.0.0.1:${this.port}`;
  }

  /** Starts it on the same port and store as before. */
  async resume(flags = ['-js']): Promise<void> {
    if (!program) throw new Error(NO_SERVER);
    const config = join(this.store, 'server.conf');
    const place = ['-a', '127.0.0.1', '-p', `${this.port}`, '-sd', this.store, '-c', config];
    const child = spawn(program, [...flags, ...place], { stdio: ['ignore', 'ignore', 'pipe'] });
    this.child = child;
    let log = '';
    await new Promise<void>((resolve, reject) => {
      child.on('error', reject).on('exit', () => reject(new Error(`nats-server ended:\n${log}`)));
      child.stderr.on('data', (text) => {
        log += String(text);
        const listening = /client connections on 127\.0\.0\.1:(\d+)/.exec(log);
        if (!listening || !log.includes('Server is ready')) return;
        this.port = Number(listening[1]);
        resolve();
      });
    });
  }

  async stop(signal: NodeJS.Signals = 'SIGINT'): Promise<void> {
    if (this.child?.kill(signal)) await once(this.child, 'exit');
  }

  /** Stops it for good, and removes its store. */
  async destroy(): Promise<void> {
    await this.stop('SIGKILL');
    rmSync(this.store, { recursive: true, force: true });
  }
}
