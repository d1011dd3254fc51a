import type { Concerns } from './concerns.js';

export interface ListNode<Node> {
  previous: Node | undefined;
  next: Node | undefined;
}

/** A doubly linked list whose links live in its members, so that any member leaves in one step. */
export class List<Node extends ListNode<Node>> {
  first: Node | undefined = undefined;
  last: Node | undefined = undefined;
  size = 0;

  constructor(private readonly concerns: Concerns) {}

  push(node: Node): void {
    this.insertAfter(this.last, node);
  }

  /** With no `previous`, inserts at the front. */
  insertAfter(previous: Node | undefined, node: Node): void {
    const next = previous ? previous.next : this.first;
    node.previous = previous;
    node.next = next;
    if (previous) previous.next = node;
    else this.first = node;
    if (next) next.previous = node;
    else this.last = node;
    this.size++;
    this.concerns.count++;
  }

  remove(node: Node): void {
    const { previous, next } = node;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.last = previous;
    node.previous = node.next = undefined;
    this.size--;
    this.concerns.count--;
  }
}
