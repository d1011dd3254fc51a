import { randomInt } from 'node:crypto';
import { statSync } from 'node:fs';
import { Header, type Layout, MAX_MEMBERS, Member } from '../layout/layout.js';
import type { Bell, Identity, Backend, PortHandle } from '../members/backend.js';
import { Region } from '../layout/region.js';
import { isLocked, tryLockByte, unlockByte } from './byte-lock.js';
import { FifoBell, removeBell } from './fifo-bell.js';
import type { Mapping } from './mapping.js';
import type { Segment } from './segment.js';

function pidNamespace(): number {
  return (statSync('/proc/self/ns/pid', { throwIfNoEntry: false })?.ino ?? 0) | 0;
}

/** A port in a file of shared memory, which lasts until its last user closes it. */
export class NamedBackend implements Backend {
  readonly region: Region;
  readonly process = { id: process.pid, namespace: pidNamespace() };
  /** Set once the port is open. An open that fails has no say over events that the dead left. */
  onClose: (() => void) | undefined = undefined;
  private readonly mapping: Mapping;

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
    return new FifoBell(this.region, member, onRing);
  }

  handle(): PortHandle {
    return { name: this.name, createdAt: this.region.createdAt };
  }

  close(): void {
    this.onClose?.();
    if (this.segment.closeGate()) this.removeIfLast(this.onClose === undefined);
    this.segment.close();
    this.mapping.release();
  }

  private removeIfLast(keepEvents: boolean): void {
    if (this.segment.hasOtherUsers) return;
    const { words, layout } = this.region;
    for (let member = 0; member < MAX_MEMBERS; member++) {
      const proof = words[layout.record(member) + Member.Proof];
      if (proof !== 0) removeBell(proof);
    }
    if (!keepEvents || !this.holdsEvents) this.segment.remove();
  }
}
