import { defineSource, type Port, type Source, type SourceHost } from '@ports/core';
import { checkOpenPort } from '@ports/core/validate';

export const PORT_SOURCE_ALERT = 'alert';

declare module '@ports/core' {
  interface PortSources {
    alert: undefined;
  }
}

interface AlertState {
  host: SourceHost;
  /** What listens for a reason to alert, and must stop when the port closes. */
  triggers: Set<Disposable>;
  close(): void;
}

/** The source behind `setAlert`. Its state is not part of the API. */
export const alertSource: Source = defineSource({
  name: PORT_SOURCE_ALERT,
  apiVersion: 1,
  attach: (host): AlertState => ({
    host,
    triggers: new Set(),
    close() {
      for (const trigger of this.triggers) trigger[Symbol.dispose]();
    },
  }),
});

export function stateOf<U>(port: Port<U>): AlertState {
  checkOpenPort('port_alert', port);
  return port.attach(alertSource) as AlertState;
}
