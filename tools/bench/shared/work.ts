/** What the senders send, by the index of the message. */
export const payloads = {
  number: (index: number): unknown => index,
  string: (index: number): unknown => STRINGS[index & 15],
  object: (index: number): unknown => ({ id: index, kind: 'resize', width: 640, done: false }),
};

const STRINGS = Array.from({ length: 16 }, (_, index) =>
  Buffer.alloc(100, 97 + index).toString('latin1'),
);

/** The length of the arrays that are sent as one. */
export const BATCH = 256;

export interface Order {
  task: 'stream' | 'arrays' | 'echo';
  via: 'port' | 'acknowledging' | 'channel';
  payload: keyof typeof payloads;
  /** For arrays, a multiple of {@link BATCH}. */
  count: number;
}
