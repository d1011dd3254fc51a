/** x86 shows one thread's stores to the others in the order in which it made them. */
const KEEPS_STORE_ORDER = process.arch === 'x64';

/**
 * Stores a word so that whoever sees it also sees all earlier stores. Unlike `Atomics.store`, which
 * takes a fifth of a send's time, it lets later loads pass, so the release of a lock must follow.
 */
export function commit(words: Int32Array, word: number, value: number): void {
  if (KEEPS_STORE_ORDER) words[word] = value;
  else Atomics.store(words, word, value);
}
