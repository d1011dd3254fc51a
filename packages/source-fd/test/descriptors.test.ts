import { describeInEachThread } from '../../../tools/testing/each-thread.js';

await describeInEachThread(new URL('suite/index.js', import.meta.url), ['epoll', 'poll']);
