// Where everything lives in a port's memory. Offsets count 32-bit words, and words that different
// attachments write often stand in different 64-byte cache lines.

export const LAYOUT_VERSION = 1;
/** "port", "evq1" */
export const MAGIC = [0x74726f70, 0x31717665] as const;

export const MAX_MEMBERS = 256;
export const MAX_NAMES = 64;
export const ALERT_HISTORY = 8;
export const DESCRIPTOR_BUCKETS = 1024;
const MAX_DESCRIPTORS = 16384;

export const enum Header {
  Magic = 0,
  Version = 2,
  MaxEvents = 3,
  MaxBytes = 4,
  Checksum = 5,
  /** A 64-bit float. */
  CreatedAt = 6,
  /** One more than the highest member index ever used. */
  MemberLimit = 8,
  NameCount = 9,
  /** Twice the number of alerts ever set, plus 1 while one is set. */
  Alert = 10,
  SendLock = 16,
  Tail = 32,
  Head = 48,
  /** One bit for each member. */
  EventSleepers = 64,
  RoomSleepers = 80,
  Ticket = 96,
  ControlLock = 112,
  DescriptorLimit = 114,
  DescriptorOrder = 115,
  FreeList = 116,
  ReadyList = 118,
  RequestList = 120,
  ReadyDescriptors = 128,
  Words = 144,
}

export const enum Member {
  /** Tells the backend whom to ask after; 0 while the record is free. */
  Token,
  Proof,
  /** Changes each time the record is freed. */
  Incarnation,
  Process,
  Namespace,
  Bell,
  Observing,
  /** Its best waiter's claim; 0 if it has none. */
  Want,
  Need,
  Max,
  Ticket,
  /** Equals `Ticket` once others have given up waiting for that claim. */
  PassedOver,
  /** Its descriptor entries that are ready. */
  Ready,
  HasRequests,
  Words = 16,
}

export const enum Cell {
  Events,
  /** The payload's kind in the low byte, the source's number above it. */
  Tag,
  /** Where the payload ends in the byte ring. */
  End,
  /** Payload bytes ever written up to and including this cell, wrapping. */
  Total,
  /** The payload's length; or, with the next word, a 64-bit float. */
  Value,
  Words = 6,
}

export const enum Entry {
  State,
  Owner,
  Source,
  Object,
  Events,
  /** The ring's tail when it became ready. */
  Mark,
  Order,
  Requested,
  ChainLinks = 8,
  ReadyLinks = 10,
  RequestLinks = 12,
  User = 14,
  Words = 64,
}

export const enum AlertRecord {
  Events,
  Source,
  Owner,
  User = 4,
  Words = 4104,
}

/** A place for one payload of bounded size. */
export const enum ValueField {
  Kind,
  Length,
  Number,
  Bytes = 4,
}

export const NAME_WORDS = 64;

export interface Capacity {
  maxEvents: number;
  maxBytes: number;
}

/** The start of each table, which follows from the capacity alone. */
export class Layout {
  readonly maxEvents: number;
  readonly maxBytes: number;
  /** A power of two above `maxEvents`, so the cell before the head is never overwritten. */
  readonly cellCount: number;
  readonly entryCount: number;
  /** Slots that each member has reserved, one word each. */
  readonly held: number = Header.Words;
  readonly members = this.held + MAX_MEMBERS;
  readonly names = this.members + MAX_MEMBERS * Member.Words;
  readonly alerts = this.names + MAX_NAMES * NAME_WORDS;
  readonly buckets = this.alerts + ALERT_HISTORY * AlertRecord.Words;
  readonly entries = this.buckets + DESCRIPTOR_BUCKETS * 2;
  readonly cells: number;
  /** In bytes. */
  readonly payloads: number;
  readonly byteLength: number;

  constructor({ maxEvents, maxBytes }: Capacity) {
    this.maxEvents = maxEvents;
    this.maxBytes = maxBytes;
    this.cellCount = 2 ** (32 - Math.clz32(maxEvents));
    this.entryCount = Math.min(maxEvents, MAX_DESCRIPTORS);
    this.cells = this.entries + this.entryCount * Entry.Words;
    this.payloads = (this.cells + this.cellCount * Cell.Words) * 4;
    this.byteLength = this.payloads + Math.ceil(maxBytes / 8) * 8;
  }

  /** The first word of a member's record. */
  record(member: number): number {
    return this.members + member * Member.Words;
  }
}
