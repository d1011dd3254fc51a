export { clearAlert, setAlert, trySetAlert } from './alert.js';
export { alertSource, PORT_SOURCE_ALERT } from './source.js';
export { alertOnAbort, alertOnSignals, type AlertTrigger } from './triggers.js';
