import { POLLIN } from '@ports/source-fd';
import arming from './arming.js';
import closing from './closing.js';
import kinds from './kinds.js';
import { associate, Scene } from './scene.js';

const cases = { ...arming, ...kinds, ...closing };

export const caseNames = Object.keys(cases);

/** Runs cases in this thread, beside an idle port that saves restarting the poll(2) thread. */
export function startSuite(backend) {
  process.env.PORTS_FD_BACKEND = backend;
  const standing = new Scene();
  associate(standing.port(), standing.pipe()[0], POLLIN);
  return {
    async run(name) {
      const scene = new Scene();
      try {
        await cases[name](scene);
      } finally {
        await scene.end();
      }
    },
    end: () => standing.end(),
  };
}
