import { Socket } from 'node:net';
import { createPort } from '@ports/core';
import { closeFd, fdSource, POLLIN } from '@ports/source-fd';
import type { Contender } from './chain.js';
import type { NpmEpoll } from './npm-epoll.js';

export const withPort: Contender = (chain) => {
  const port = createPort<number>();
  chain.inputs.forEach((fd, index) => port.associate(fdSource, fd, POLLIN, index));
  const consume = async (): Promise<void> => {
    for await (const batch of port.batches()) {
      for (const { user: index } of batch) {
        chain.relay(index);
        port.associate(fdSource, chain.inputs[index], POLLIN, index);
      }
    }
  };
  const consuming = consume();
  return async () => {
    await Promise.all([port.close(), consuming]);
    chain.inputs.forEach(closeFd);
  };
};

export const withSockets: Contender = (chain) => {
  const sockets = chain.inputs.map((fd, index) =>
    new Socket({ fd }).on('data', (tokens: Buffer) => {
      for (let token = 0; token < tokens.length; token++) chain.passOn(index);
    }),
  );
  return () => sockets.forEach((socket) => socket.destroy());
};

export function withNpmEpoll(Epoll: NpmEpoll): Contender {
  const mask = Epoll.EPOLLIN | Epoll.EPOLLONESHOT;
  return (chain) => {
    const indexOf = new Map(chain.inputs.map((fd, index) => [fd, index]));
    const epoll = new Epoll((error, fd) => {
      if (error) throw error;
      chain.relay(indexOf.get(fd)!);
      epoll.modify(fd, mask);
    });
    for (const fd of chain.inputs) epoll.add(fd, mask);
    return () => {
      epoll.close();
      chain.inputs.forEach(closeFd);
    };
  };
}
