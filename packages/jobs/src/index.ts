export type { JobContext } from './calls/context.js';
export type { NatsQueue, Queue } from './calls/queue.js';
export { request, type RequestOptions, submit, type SubmitOptions } from './calls/request.js';
export { type JobServer, serve, type ServeOptions } from './calls/serve.js';
export { createPool, type Pool, type PoolOptions } from './pool/create.js';
