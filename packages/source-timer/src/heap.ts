export interface HeapNode {
  due: number;
  /** Breaks a tie of `due`: the lower goes first. */
  order: number;
  /** Belongs to the heap; -1 outside it. */
  heapIndex: number;
}

const precedes = (a: HeapNode, b: HeapNode): boolean =>
  a.due < b.due || (a.due === b.due && a.order < b.order);

/**
 * A binary min-heap whose nodes know their place, so that any of them can leave. Newcomers stay
 * unsorted until somebody asks for the first node: most time-outs are cancelled before then.
 */
export class Heap<Node extends HeapNode> {
  private readonly nodes: Node[] = [];
  /** How many nodes, from the start, are in heap order. */
  private sorted = 0;

  get first(): Node | undefined {
    const { nodes } = this;
    for (; this.sorted < nodes.length; this.sorted++) this.siftUp(nodes[this.sorted], this.sorted);
    return nodes[0];
  }

  add(node: Node): void {
    node.heapIndex = this.nodes.push(node) - 1;
  }

  /** Harmless if the node is not in the heap. */
  remove(node: Node): void {
    let gap = node.heapIndex;
    if (gap < 0) return;
    node.heapIndex = -1;
    if (gap < this.sorted) {
      const lastSorted = this.nodes[--this.sorted];
      if (precedes(lastSorted, node)) this.siftUp(lastSorted, gap);
      else if (lastSorted !== node) this.siftDown(lastSorted, gap);
      gap = this.sorted;
    }
    const last = this.nodes.pop()!;
    if (gap < this.nodes.length) this.place(last, gap);
  }

  private siftUp(node: Node, index: number): void {
    while (index > 0) {
      const parent = (index - 1) >> 1;
      if (!precedes(node, this.nodes[parent])) break;
      this.place(this.nodes[parent], index);
      index = parent;
    }
    this.place(node, index);
  }

  private siftDown(node: Node, index: number): void {
    const { nodes, sorted } = this;
    for (let child; (child = 2 * index + 1) < sorted; index = child) {
      if (child + 1 < sorted && precedes(nodes[child + 1], nodes[child])) child++;
      if (!precedes(nodes[child], node)) break;
      this.place(nodes[child], index);
    }
    this.place(node, index);
  }

  private place(node: Node, index: number): void {
    this.nodes[index] = node;
    node.heapIndex = index;
  }
}
