import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import type { NatsServer } from './server.js';

const TICK = 10;

/** A way to a server on which what the server sends takes time. */
export class SlowLink {
  private readonly sockets = new Set<Socket>();
  private readonly listener = createServer((client) => this.relay(client));

  /** @param bytesPerSecond May be changed at any time; 0 holds everything back. */
  static async open(server: NatsServer, bytesPerSecond: number): Promise<SlowLink> {
    const link = new SlowLink(server, bytesPerSecond);
    await once(link.listener.listen(0, '127.0.0.1'), 'listening');
    return link;
  }

  private constructor(
    private readonly server: NatsServer,
    public bytesPerSecond: number,
  ) {}

  get address(): string {
    return `127.0.0.1:${(this.listener.address() as AddressInfo).port}`;
  }

  /** Drops its connections, and all that is on the wire. */
  cut(): void {
    for (const socket of this.sockets) socket.destroy();
  }

  close(): void {
    this.listener.close();
    this.cut();
  }

  private relay(client: Socket): void {
    const upstream = connect(this.server.port, '127.0.0.1');
    let backlog = Buffer.alloc(0);
    client.pipe(upstream).on('data', (data: Buffer) => (backlog = Buffer.concat([backlog, data])));
    const timer = setInterval(() => {
      const length = Math.min(backlog.length, (this.bytesPerSecond * TICK) / 1000);
      if (length > 0) client.write(backlog.subarray(0, length));
      backlog = backlog.subarray(length);
    }, TICK);
    for (const socket of [client, upstream]) {
      this.sockets.add(socket.setNoDelay());
      socket.on('error', () => {});
      socket.on('close', () => {
        this.sockets.delete(socket);
        clearInterval(timer);
        client.destroy();
        upstream.destroy();
      });
    }
  }
}
