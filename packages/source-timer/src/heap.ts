export interface HeapNode {
  due: number;
  /** Breaks a tie of `due`: the lower goes first. */
  order: number;
  /** Belongs to the heap; -1 outside it. */
  heapIndex: number;
}

const precedes = (a: HeapNode, b: HeapNode): boolean =>
  a.due < b.due || (a.due === b.due && a.order < b.order);

/** A binary min-heap whose nodes know their place, so that any of them leaves in O(log n). */
export class Heap<Node extends HeapNode> {
  private readonly nodes: Node[] = [];

  get first(): Node | undefined {
    return this.nodes[0];
  }

  add(node: Node): void {
    this.siftUp(node, this.nodes.push(node) - 1);
  }

  /** Harmless if the node is not in the heap. */
  remove(node: Node): void {
    const index = node.heapIndex;
    if (index < 0) return;
    node.heapIndex = -1;
    const last = this.nodes.pop()!;
    if (last === node) return;
    if (precedes(last, node)) this.siftUp(last, index);
    else this.siftDown(last, index);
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
    const { nodes } = this;
    for (let child; (child = 2 * index + 1) < nodes.length; index = child) {
      if (child + 1 < nodes.length && precedes(nodes[child + 1], nodes[child])) child++;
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
