import { PortError } from './errors.js';

const MAX_CHAIN = 5;

/** One `Epoll`'s place among those that contain it and those it contains. */
export class Nesting {
  readonly #outer = new Set<Nesting>();
  readonly #inner = new Set<Nesting>();

  /** Looks both ways, since the new link may join two chains. */
  link(inner: Nesting): void {
    const below = inner.#levels((node) => node.#inner);
    if (below.some((level) => level.has(this))) {
      throw new PortError('EINVAL', 'epoll_ctl', 'an Epoll cannot contain itself, at any depth');
    }
    if (below.length + this.#levels((node) => node.#outer).length > MAX_CHAIN) {
      throw new PortError('EINVAL', 'epoll_ctl', `Epolls nest at most ${MAX_CHAIN} deep`);
    }
    this.#inner.add(inner);
    inner.#outer.add(this);
  }

  unlink(inner: Nesting): void {
    this.#inner.delete(inner);
    inner.#outer.delete(this);
  }

  leaveOuter(): void {
    for (const outer of this.#outer) outer.unlink(this);
  }

  /** The nodes at each distance, starting with this one. */
  #levels(neighbours: (node: Nesting) => Set<Nesting>): Set<Nesting>[] {
    const levels = [];
    let level = new Set<Nesting>([this]);
    while (level.size > 0) {
      levels.push(level);
      level = new Set([...level].flatMap((node) => [...neighbours(node)]));
    }
    return levels;
  }
}
