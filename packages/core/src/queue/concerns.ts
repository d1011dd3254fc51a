/**
 * How many things a post or a take has to attend to besides the memory: waiting calls, queued slots,
 * unreported errors, observers, deferred work, and the port's end or close. Their collections count
 * themselves here, so nobody can add one and forget to say so, which would lose a wake-up.
 */
export class Concerns {
  count = 0;
}

/** Concerns that have no links of their own, oldest first. */
export class ConcernArray<Item> {
  private members: Item[] = [];

  constructor(private readonly concerns: Concerns) {}

  /** A removal leaves a loop over this undisturbed. */
  get items(): readonly Item[] {
    return this.members;
  }

  get size(): number {
    return this.members.length;
  }

  push(item: Item): void {
    this.members.push(item);
    this.concerns.count++;
  }

  /** The item must be a member. */
  remove(item: Item): void {
    this.members = this.members.toSpliced(this.members.indexOf(item), 1);
    this.concerns.count--;
  }

  shift(): Item {
    this.concerns.count--;
    return this.members.shift()!;
  }

  takeAll(): Item[] {
    const { members } = this;
    this.members = [];
    this.concerns.count -= members.length;
    return members;
  }
}
