import { parentPort, workerData } from 'node:worker_threads';
import { startSuite } from './index.js';

const suite = startSuite(workerData);
parentPort.on('message', (name) => {
  suite.run(name).then(
    () => parentPort.postMessage(undefined),
    (error) => parentPort.postMessage(error.stack),
  );
});
