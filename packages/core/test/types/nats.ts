// Compiled, never run: see types.test.ts.
import { type BySource, createPort, type Port } from '@ports/core';
import { natsConsume, type NatsOptions } from '@ports/source-nats';

declare const where: Omit<NatsOptions, 'user'>;
const port = createPort<BySource<{ nats: 'orders' }>>();

void natsConsume(port, { ...where, user: 'orders' });
// @ts-expect-error Another user than the source's.
void natsConsume(port, { ...where, user: 'refunds' });
// @ts-expect-error The user is needed.
void natsConsume(port, where);

void natsConsume(createPort<string>(), where);
// @ts-expect-error The options are needed.
void natsConsume(createPort<string>());

export const generic = <U>(any: Port<U>, options: NatsOptions<U>) => natsConsume(any, options);
