import { randomInt } from 'node:crypto';
import { statSync } from 'node:fs';
import { Header, type Layout, MAX_MEMBERS, Member } from '../layout.js';
import type { Bell, Identity, Medium, PortHandle } from '../medium.js';
import { Region } from '../region.js';
import { isLocked, tryLockByte, unlockByte } from './byte-lock.js';
import { FifoBell, removeBell } from './fifo-bell.js';
import type { Mapping } from './mapping.js';
import type { Segment } from './segment.js';

const open = new Set<NamedMedium>();

/** A program that ends without closing leaves a segment only if it holds events for the next. */
function tidyAtExit(): void {
  for (const medium of open) medium.abandon();
}

function pidNamespace(): number {
  return (statSync('/proc/self/ns/pid', { throwIfNoEntry: false })?.ino ?? 0) | 0;
}

/** A port in a file of shared memory, which lasts until its last user closes it. */
export class NamedMedium implements Medium {
  readonly region: Region;
  readonly process = { id: process.pid, namespace: pidNamespace() };
  private readonly mapping: Mapping;
  private member: number | undefined = undefined;

  /** Owns the segment, once this has returned. */
  constructor(
    private readonly name: string,
    private readonly segment: Segment,
    layout: Layout,
  ) {
    this.mapping = segment.map(layout);
    try {
      this.region = new Region(this.mapping.buffer, layout, segment.path);
    } catch (error) {
      this.mapping.release();
      throw error;
    }
    if (open.size === 0) process.on('exit', tidyAtExit);
    open.add(this);
  }

  get holdsEvents(): boolean {
    const { words } = this.region;
    return Atomics.load(words, Header.Head) !== Atomics.load(words, Header.Tail);
  }

  claim(member: number): Identity | undefined {
    if (!tryLockByte(this.segment.fd, member)) return undefined;
    return { token: randomInt(1, 2 ** 31), proof: randomInt(1, 2 ** 32) | 0 };
  }

  unclaim(member: number): void {
    unlockByte(this.segment.fd, member);
  }

  isAlive(member: number): boolean {
    return isLocked(this.segment.fd, member, 1);
  }

  cleanUpAfter({ proof }: Identity): void {
    if (proof !== 0) removeBell(proof);
  }

  openBell(member: number, onRing: () => void): Bell {
    const bell = new FifoBell(this.region, member, onRing);
    this.member = member;
    return bell;
  }

  handle(): PortHandle {
    return { name: this.name, createdAt: this.region.createdAt };
  }

  close(): void {
    open.delete(this);
    if (open.size === 0) process.off('exit', tidyAtExit);
    // One that never joined has no say over events that the dead left for their successor.
    if (this.segment.closeGate()) this.removeIfLast(this.member === undefined);
    this.segment.close();
    this.mapping.release();
  }

  /** The thread is ending. The memory stays mapped, for exit handlers that run after this one. */
  abandon(): void {
    if (this.member === undefined || !this.segment.closeGate()) return;
    this.removeIfLast(true);
    this.segment.openGate();
  }

  private removeIfLast(keepEvents: boolean): void {
    if (this.segment.hasOtherUsers) return;
    const { words, layout } = this.region;
    for (let member = 0; member < MAX_MEMBERS; member++) {
      const proof = words[layout.members + member * Member.Words + Member.Proof];
      if (proof !== 0) removeBell(proof);
    }
    if (!keepEvents || !this.holdsEvents) this.segment.remove();
  }
}
