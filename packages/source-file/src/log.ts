export type { Checkpoint } from './log/checkpoint.js';
export { followLog, type LogFollower } from './log/follow-log.js';
export type { LogNotice } from './log/notice.js';
export type { LogOptions, LogStart } from './log/options.js';
export type { LogData } from './log/turns.js';
