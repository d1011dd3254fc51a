// A port cannot carry another port's memory, but a broadcast channel can, to any thread.
import { BroadcastChannel } from 'node:worker_threads';
import { attachPort, createSharedPort, type PortHandle, type SharedPort } from '@ports/shared';
import { discard, MAILBOX_SIZE, type Post } from './post.js';

/** An answer, or with no bytes a server's wish for the mailbox's handle. */
interface Letter {
  code?: number;
  bytes?: Uint8Array;
}

const toRequester = (address: string): string => `ports-jobs.${address}`;
const toServers = (address: string): string => `ports-jobs.${address}.handle`;

/** A channel that stayed open would receive what other senders post. */
function broadcast(name: string, message: Letter | PortHandle): void {
  const channel = new BroadcastChannel(name);
  channel.postMessage(message);
  channel.close();
}

function listen<Message>(name: string, receive: (message: Message) => void): BroadcastChannel {
  const channel = new BroadcastChannel(name);
  channel.onmessage = (event) => receive((event as { data: Message }).data);
  channel.unref();
  return channel;
}

export const threadPost: Post = {
  openMailbox(address, receive) {
    const port = createSharedPort(MAILBOX_SIZE);
    const channel = listen<Letter>(toRequester(address), ({ code, bytes }) => {
      if (bytes) receive(code!, bytes);
      else broadcast(toServers(address), port.share());
    });
    return {
      port,
      collect() {},
      close() {
        channel.close();
        discard(port);
      },
    };
  },

  openLine(address) {
    const channel = listen<PortHandle>(toServers(address), (handle) => {
      channel.close();
      try {
        line.port ??= attachPort(handle);
      } catch {
        // With too many ports or attachments, answers go on by broadcast.
      }
    });
    const line = {
      port: undefined as SharedPort | undefined,
      spill(code: number, bytes: Buffer): void {
        // A small buffer is a view of a pool, all of which would be copied.
        broadcast(toRequester(address), { code, bytes: new Uint8Array(bytes) });
      },
      close(): void {
        channel.close();
        discard(line.port);
      },
    };
    broadcast(toRequester(address), {});
    return line;
  },

  sweep() {},
};
