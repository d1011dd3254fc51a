// For the authors of sources, so that every package refuses bad input and shows its state alike.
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
export { showAs } from './contract/show.js';
