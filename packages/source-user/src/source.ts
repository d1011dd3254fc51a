import { defineSource, type Source, type SourceHost } from '@ports/core';
import { checkOpenPort } from '@ports/core/validate';

export const PORT_SOURCE_USER = 'user';

declare module '@ports/core' {
  interface PortSources {
    user: undefined;
  }
}

interface UserState {
  host: SourceHost;
  /** The running calls of `sendAll`. */
  feeds: Set<{ interrupt(): void }>;
  end(): void;
  close(): void;
}

/** The port that was sent to last, since the next send nearly always goes there too. */
const latest: { port: unknown; host: SourceHost | undefined } = {
  port: undefined,
  host: undefined,
};

/** The source behind `send`. Its state is not part of the API. */
export const userSource: Source = defineSource({
  name: PORT_SOURCE_USER,
  apiVersion: 1,
  attach: (host): UserState => ({
    host,
    feeds: new Set(),
    end() {
      for (const feed of this.feeds) feed.interrupt();
    },
    close() {
      this.end();
      if (latest.host === host) latest.port = latest.host = undefined;
    },
  }),
});

export function hostOf(port: unknown, syscall: string): SourceHost {
  const { host } = latest;
  return port === latest.port && host !== undefined && !host.closed ? host : lookUp(port, syscall);
}

export function stateOf(port: unknown, syscall: string): UserState {
  checkOpenPort(syscall, port);
  return port.attach(userSource) as UserState;
}

/** Throws the port's own `EPIPE` or `EBADF`, by posting nothing to it. */
export function checkAccepting(host: SourceHost): void {
  if (host.ended || host.closed) host.tryPostMany(0, []);
}

function lookUp(port: unknown, syscall: string): SourceHost {
  latest.host = stateOf(port, syscall).host;
  latest.port = port;
  return latest.host;
}
