// Argument checks for the authors of sources, so that every package refuses bad input alike.
export {
  checkDuration,
  checkEvents,
  checkFlag,
  checkInteger,
  checkOpenPort,
  checkOptions,
  checkSignal,
  invalidArgument,
} from './contract/checks.js';
