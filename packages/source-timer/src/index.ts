export type { TimerOptions, TimerSetting } from './setting.js';
export { PORT_SOURCE_TIMER, timerSource } from './source.js';
export { createTimer, type PortTimer, type TimerStatus } from './timer.js';
