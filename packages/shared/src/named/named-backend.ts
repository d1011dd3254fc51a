import { randomInt } from 'node:crypto';
import { statSync } from 'node:fs';
import { PortError } from '@ports/core';
import { isLocked, tryLockByte, unlockBytes } from '@ports/sys/byte-lock';
import type { Mapping } from '@ports/sys/mapping';
import type { Layout } from '../layout/layout.js';
import { Region } from '../layout/region.js';
import type { Backend, Bell, Identity, PortHandle } from '../members/backend.js';
import { atExit } from './exit.js';
import { FifoBell, removeBell } from './fifo-bell.js';
import { type Departure, removeIfLast } from './removal.js';
import type { Segment } from './segment.js';

/** One look at the file serves so many sends, or so many milliseconds. */
const SENDS_PER_LOOK = 4096;
const LOOK_LASTS = 100;

/** This thread's attachments. */
const attached = new Set<NamedBackend>();

function pidNamespace(): number {
  try {
    return statSync('/proc/self/ns/pid').ino | 0;
  } catch {
    // There is no /proc, or Node's permissions hide it.
    return 0;
  }
}

/** A port in a mapped file. */
export class NamedBackend implements Backend {
  readonly region: Region;
  readonly process = { id: process.pid, namespace: pidNamespace() };
  departure: Departure = 'leaves';
  /** After the close: the events that the port stays for, if this was its last user. */
  eventsLeft = 0;
  private readonly mapping: Mapping;
  private member = -1;
  private cancelExitDuty: (() => void) | undefined = undefined;
  private isLost = false;
  private sendsUntilLook = 0;
  private lookExpiry: NodeJS.Timeout | undefined = undefined;

  /** Owns the segment, once this has returned. */
  constructor(
    private readonly segment: Segment,
    layout: Layout,
  ) {
    this.mapping = segment.map(layout);
    try {
      this.region = new Region(this.mapping.buffer, layout, segment.address.path);
    } catch (error) {
      this.mapping.release();
      throw error;
    }
  }

  /** The port is in its user's hands. */
  markOpen(): void {
    this.departure = 'closes';
    attached.add(this);
    this.cancelExitDuty = atExit(() => this.leaveAtExit());
    this.segment.openGate();
  }

  claim(member: number): Identity | undefined {
    if (!tryLockByte(this.segment.fd, member)) return undefined;
    this.member = member;
    return { token: randomInt(1, 2 ** 31), proof: randomInt(1, 2 ** 32) | 0 };
  }

  unclaim(member: number): void {
    unlockBytes(this.segment.fd, member, 1);
  }

  isAlive(member: number): boolean {
    return isLocked(this.segment.fd, member, 1);
  }

  cleanUpAfter({ proof }: Identity): void {
    removeBell(this.segment.address.directory, proof);
  }

  openBell(member: number, onRing: () => void): Bell {
    return new FifoBell(this.segment.address.directory, this.region, member, onRing);
  }

  handle(): PortHandle {
    const { name, directory } = this.segment.address;
    return { name, createdAt: this.region.createdAt, directory };
  }

  loss(syscall: string, now = false): PortError | undefined {
    if (now || --this.sendsUntilLook < 0) this.lookAtFile();
    if (!this.isLost) return undefined;
    const message =
      `${this.segment.address.path} was removed while it was open, so others cannot reach it; ` +
      'take what is left, close the port, and open it again';
    return new PortError('EIDRM', syscall, message);
  }

  close(): void {
    const { segment, region } = this;
    attached.delete(this);
    this.cancelExitDuty?.();
    clearTimeout(this.lookExpiry);
    this.eventsLeft = removeIfLast(segment, region.layout, this.departure);
    segment.close();
    this.mapping.release();
  }

  private lookAtFile(): void {
    this.isLost ||= this.segment.hasLostItsName;
    this.sendsUntilLook = SENDS_PER_LOOK;
    this.lookExpiry ??= setTimeout(() => {
      this.lookExpiry = undefined;
      this.sendsUntilLook = 0;
    }, LOOK_LASTS).unref();
  }

  /** A program that ends without closing leaves a segment only if it has events or other users. */
  private leaveAtExit(): void {
    const { segment, region } = this;
    if (!attached.has(this)) return;
    const own = [...attached].filter((other) => other.segment.identity === segment.identity);
    removeIfLast(
      segment,
      region.layout,
      'leaves',
      own.map(({ member }) => member),
    );
    segment.openGate();
    for (const backend of own) {
      attached.delete(backend);
      backend.sendsUntilLook = 0;
    }
  }
}
