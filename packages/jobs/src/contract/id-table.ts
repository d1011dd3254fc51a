const FEWEST_BUCKETS = 64;
const MOST_IDLE_BUCKETS = 4096;
const GOLDEN_RATIO = 0x9e3779b9 | 0;

export interface Identified<Item> {
  readonly id: number;
  nextInBucket: Item | undefined;
}

const emptyBuckets = <Item>(count: number): (Item | undefined)[] =>
  new Array<Item | undefined>(count).fill(undefined);

/**
 * Items by their ids, which come from a counter. A `Map` whose keys keep changing links each of its
 * old tables to the next, and so keeps deleted values alive until a full garbage collection.
 */
export class IdTable<Item extends Identified<Item>> {
  size = 0;
  private buckets = emptyBuckets<Item>(FEWEST_BUCKETS);
  private shift = Math.clz32(FEWEST_BUCKETS - 1);

  /** In ascending order. */
  get ids(): number[] {
    return this.items.map(({ id }) => id).sort((a, b) => a - b);
  }

  add(item: Item): void {
    if (this.size++ === this.buckets.length) this.resize(4 * this.buckets.length);
    this.link(item);
  }

  /** Removes the item, and returns it. */
  take(id: number): Item | undefined {
    const at = this.bucketOf(id);
    let previous: Item | undefined;
    let item = this.buckets[at];
    for (; item && item.id !== id; item = item.nextInBucket) previous = item;
    if (!item) return undefined;
    if (previous) previous.nextInBucket = item.nextInBucket;
    else this.buckets[at] = item.nextInBucket;
    item.nextInBucket = undefined;
    if (--this.size === 0 && this.buckets.length > MOST_IDLE_BUCKETS) this.resize(FEWEST_BUCKETS);
    return item;
  }

  private get items(): Item[] {
    const items: Item[] = [];
    for (let item of this.buckets) for (; item; item = item.nextInBucket) items.push(item);
    return items;
  }

  /** Not the low bits: requesters that take turns at one counter would each use few buckets. */
  private bucketOf(id: number): number {
    return Math.imul(id, GOLDEN_RATIO) >>> this.shift;
  }

  private link(item: Item): void {
    const at = this.bucketOf(item.id);
    item.nextInBucket = this.buckets[at];
    this.buckets[at] = item;
  }

  private resize(count: number): void {
    const { items } = this;
    this.buckets = emptyBuckets(count);
    this.shift = Math.clz32(count - 1);
    for (const item of items) this.link(item);
  }
}
