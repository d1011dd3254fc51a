import files from './files.js';
import order from './order.js';
import { Scene } from './scene.js';
import transfers from './transfers.js';

const cases = { ...transfers, ...files, ...order };

export const caseNames = Object.keys(cases);

/** Runs cases in this thread. */
export function startSuite(backend) {
  process.env.PORTS_AIO_BACKEND = backend;
  return {
    async run(name) {
      const scene = new Scene();
      try {
        await cases[name](scene);
      } finally {
        await scene.end();
      }
    },
    end() {},
  };
}
