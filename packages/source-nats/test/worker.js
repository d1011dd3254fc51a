// One host. Prints each message's number before acknowledging it; a "stuck" one never does.
import { writeSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { connect } from '@nats-io/transport-node';
import { createPort } from '@ports/core';
import { natsConsume } from '@ports/source-nats';

const { client, stream, consumer, stuck } = JSON.parse(process.argv[2]);
const port = createPort({ maxEvents: 16 });
await natsConsume(port, { connection: await connect(client), stream, consumer });
writeSync(2, 'ready\n');

for await (const { object: message } of port) {
  writeSync(1, `${message.string()}\n`);
  await setTimeout(stuck ? 3_600_000 : 1);
  message.ack();
}
