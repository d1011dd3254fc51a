import { parentPort, workerData } from 'node:worker_threads';

const { startSuite } = await import(workerData.href);
const suite = startSuite(workerData.backend);
parentPort.on('message', (name) => {
  suite.run(name).then(
    () => parentPort.postMessage(undefined),
    (error) => parentPort.postMessage(error.stack),
  );
});
