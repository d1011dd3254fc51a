const enum End {
  First,
  Last,
}

const enum Link {
  Next,
  Previous,
}

/** A doubly linked list in shared memory. Members are named by their first word, and 0 is none. */
export class WordList {
  /**
   * @param ends Where the list's two words are.
   * @param links Where a member's two words are, from its start.
   */
  constructor(
    private readonly words: Int32Array,
    private readonly ends: number,
    private readonly links: number,
  ) {}

  get first(): number {
    return this.words[this.ends + End.First];
  }

  after(member: number): number {
    return this.words[member + this.links + Link.Next];
  }

  push(member: number): void {
    const { words, ends, links } = this;
    const last = words[ends + End.Last];
    words[member + links + Link.Previous] = last;
    words[member + links + Link.Next] = 0;
    words[last ? last + links + Link.Next : ends + End.First] = member;
    words[ends + End.Last] = member;
  }

  remove(member: number): void {
    const { words, ends, links } = this;
    const previous = words[member + links + Link.Previous];
    const next = words[member + links + Link.Next];
    words[previous ? previous + links + Link.Next : ends + End.First] = next;
    words[next ? next + links + Link.Previous : ends + End.Last] = previous;
  }

  clear(): void {
    this.words.fill(0, this.ends, this.ends + 2);
  }
}
