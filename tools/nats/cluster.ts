import { setTimeout as sleep } from 'node:timers/promises';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { freePorts } from './free-ports.js';
import { NatsServer } from './server.js';

const NAMES = ['first', 'second', 'third'];
const ELECTION_LIMIT = 60_000;

/** Three JetStream servers on loopback. */
export class NatsCluster {
  private constructor(readonly servers: Map<string, NatsServer>) {}

  /** Resolves once it can place a stream on all three. */
  static async start(): Promise<NatsCluster> {
    const ports = await freePorts(NAMES.length);
    const routes = ports.map((port) => `"nats://127.0.0.1:${port}"`).join(', ');
    const starting = NAMES.map(async (name, index) => {
      const cluster = `name: test, listen: "127.0.0.1:${ports[index]}", routes: [${routes}]`;
      const server = await NatsServer.start(`server_name: ${name}\ncluster { ${cluster} }`);
      return [name, server] as const;
    });
    const cluster = new NatsCluster(new Map(await Promise.all(starting)));
    await cluster.awaitElection().catch(async (error: unknown) => {
      await cluster.destroy();
      throw error;
    });
    return cluster;
  }

  get addresses(): string[] {
    return Array.from(this.servers.values(), (server) => server.address);
  }

  async destroy(): Promise<void> {
    await Promise.all(Array.from(this.servers.values(), (server) => server.destroy()));
  }

  private async awaitElection(): Promise<void> {
    await using connection = await connect({ servers: this.addresses });
    const { streams } = await jetstreamManager(connection, { checkAPI: false, timeout: 500 });
    for (const deadline = performance.now() + ELECTION_LIMIT; ; await sleep(50)) {
      try {
        return void (await streams.add({ name: 'elected', num_replicas: NAMES.length }));
      } catch (error) {
        if (performance.now() > deadline) throw error;
      }
    }
  }
}
