export interface Link<Item> {
  readonly item: Item;
  previous: Link<Item> | undefined;
  next: Link<Item> | undefined;
}

/** A first-in, first-out list that any item can leave in constant time. */
export class Chain<Item> {
  private head: Link<Item> | undefined = undefined;
  private tail: Link<Item> | undefined = undefined;

  get first(): Item | undefined {
    return this.head?.item;
  }

  append(item: Item): Link<Item> {
    const link: Link<Item> = { item, previous: this.tail, next: undefined };
    if (this.tail) this.tail.next = link;
    else this.head = link;
    return (this.tail = link);
  }

  /** Unhooks the link too, so that a request that the user keeps does not keep its neighbours. */
  remove(link: Link<Item>): void {
    const { previous, next } = link;
    if (previous) previous.next = next;
    else this.head = next;
    if (next) next.previous = previous;
    else this.tail = previous;
    link.previous = link.next = undefined;
  }
}
