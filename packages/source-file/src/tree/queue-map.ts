const DELETES_PER_CURSOR = 1024;

/** A Map that is also a queue. A new iterator for each `shift` would step over all earlier ones. */
export class QueueMap<Key, Value> extends Map<Key, Value> {
  private cursor: Iterator<[Key, Value], undefined> | undefined = undefined;
  private deletes = 0;

  /** Takes the oldest entry out. */
  shift(): [Key, Value] | undefined {
    const first = (this.cursor ??= this.entries()).next().value;
    if (first) super.delete(first[0]);
    if (this.size === 0) this.cursor = undefined;
    return first;
  }

  override delete(key: Key): boolean {
    // An iterator that stands still keeps every table that the map has had since.
    if (++this.deletes % DELETES_PER_CURSOR === 0) this.cursor = undefined;
    return super.delete(key);
  }
}
