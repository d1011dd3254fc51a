export { exitSource, PORT_SOURCE_EXIT, type ProcessExit, watchProcess } from './exits.js';
export { PORT_SOURCE_SIGNAL, signalSource, watchSignals } from './signals.js';
export type { ProcessWatch } from './watches.js';
