/** What the senders send, by the index of the message. */
export const payloads = {
  number: (index: number): unknown => index,
  string: (index: number): unknown => STRINGS[index & 15],
  object: (index: number): unknown => ({ id: index, kind: 'resize', width: 640, done: false }),
};

const STRINGS = Array.from({ length: 16 }, (_, index) =>
  Buffer.alloc(100, 97 + index).toString('latin1'),
);

export interface Order {
  task: 'stream' | 'echo' | 'jobs';
  via: 'port' | 'channel';
  payload: keyof typeof payloads;
  count: number;
}

/** A tiny job, which is also the task that piscina loads. */
export default function job(input: number): number {
  return input * 2;
}
