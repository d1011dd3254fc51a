export type { NatsQueue, Queue } from './calls/queue.js';
export { natsQueue, type NatsQueueOptions } from './jetstream/queue.js';
