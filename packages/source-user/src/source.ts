import { defineSource, type Source, type SourceHost } from '@ports/core';

export const PORT_SOURCE_USER = 'user';

declare module '@ports/core' {
  interface PortSources {
    user: undefined;
  }
}

/** The source behind `send`. Its state is not part of the API. */
export const userSource: Source = defineSource({
  name: PORT_SOURCE_USER,
  apiVersion: 1,
  attach: (host): UserState => ({ host }),
});

export interface UserState {
  host: SourceHost;
}
