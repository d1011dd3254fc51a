import assert from 'node:assert/strict';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import type { Parts } from './kit.js';

export const standalone: Parts = {
  async 'ddi-chpoll'() {
    const { fromStream, poll, POLLIN } = await import('@ports/ddi-chpoll');
    const stream = new PassThrough();
    setTimeout(() => stream.write('.'), 20);
    assert.equal(await poll([{ device: fromStream(stream), events: POLLIN }]), 1);
  },
  async u8textprep() {
    const { textprep } = await import('@ports/u8textprep');
    assert.equal(textprep('e\u0301', { case: 'upper', form: 'NFC' }), '\u00c9');
  },
  async 'u8textprep/stream'() {
    const { createTextprepStream } = await import('@ports/u8textprep/stream');
    const stream = createTextprepStream({ form: 'NFC' });
    stream.write('e');
    assert.equal(await text(stream.end('\u0301')), '\u00e9');
  },
  async 'u8textprep/collisions'() {
    const { findCollisions } = await import('@ports/u8textprep/collisions');
    assert.equal(findCollisions(['Caf\u00e9', 'cafe\u0301', 'tea'], { for: 'macos' }).length, 1);
  },
};
