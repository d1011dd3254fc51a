import { type Contender, tokenRate } from '../fd/chain.js';
import { withNpmEpoll, withPort, withSockets } from '../fd/contenders.js';
import { loadNpmEpoll } from '../fd/npm-epoll.js';
import { medians, type Row, short, speedup } from '../harness.js';

const WORK = '100 tokens along 1,000 socket pairs, re-arming each time';

function skip(what: string, error: unknown): void {
  console.error(`fd: skipped ${what}: ${String(error).split('\n')[0]}`);
}

async function* againstPeers(): AsyncIterable<Row> {
  const peers: { peer: string; atLeast: number; contender: Contender }[] = [
    { peer: "`net.Socket` 'data'", atLeast: 1.1, contender: withSockets },
  ];
  try {
    peers.unshift({ peer: 'npm `epoll`', atLeast: 2.5, contender: withNpmEpoll(loadNpmEpoll()) });
  } catch (error) {
    skip('the npm package epoll, which needs a C++ compiler and the registry', error);
  }
  const contenders = [withPort, ...peers.map(({ contender }) => contender)];
  const [ours, ...theirs] = await medians(contenders.map((each) => () => tokenRate(1000, each)));
  for (const [index, { peer, atLeast }] of peers.entries()) {
    yield speedup({ work: WORK, peer, atLeast }, ours, theirs[index]);
  }
}

async function* scaling(): AsyncIterable<Row> {
  try {
    const trials = [withPort, withSockets].flatMap((contender) =>
      [9000, 200].map((pairs) => () => tokenRate(pairs, contender)),
    );
    const [many, few, theirMany, theirFew] = await medians(trials);
    const [growth, theirGrowth] = [few / many, theirFew / theirMany];
    yield {
      work: 'growth of the cost per event from 200 socket pairs to 9,000',
      peer: "`net.Socket`'s own growth",
      value: growth / theirGrowth,
      unit: 'x',
      target: { atMost: 1 },
      detail:
        `${short(growth)}x (${short(few)} to ${short(many)} events/s) against ` +
        `${short(theirGrowth)}x (${short(theirFew)} to ${short(theirMany)})`,
    };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EMFILE') throw error;
    skip('9,000 socket pairs', error);
  }
}

export async function* run(): AsyncIterable<Row> {
  yield* againstPeers();
  yield* scaling();
}
