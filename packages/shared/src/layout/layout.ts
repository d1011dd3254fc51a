// Where everything lives in a port's memory. Offsets count 32-bit words, and words that different
// attachments write often stand in different 64-byte cache lines.

/** "port", "evq1" */
export const MAGIC = [0x74726f70, 0x31717665] as const;

export const MAX_MEMBERS = 256;
export const MAX_NAMES = 64;
export const MAX_QUOTAS = 10;
export const ALERT_HISTORY = 8;
export const DESCRIPTOR_BUCKETS = 1024;
const MAX_DESCRIPTORS = 16384;

export const enum Header {
  Magic = 0,
  Version = 2,
  /** In version 2, its top byte holds the {@link Flag}s. */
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
  /** An {@link Ending}. */
  Ended = 11,
  /** 1 once a member has been found to have ended without closing. */
  UserDied = 12,
  /** How many of the first names have a quota. */
  QuotaCount = 13,
  SendLock = 16,
  /** This and the next are only for acknowledging ports: how far blocks have been freed. */
  Reclaimed = 18,
  BlockCursor = 19,
  /** The lock id of the sender whose turn it is to get bytes; 0 if there is none. */
  TurnOwner = 20,
  TurnBytes = 21,
  TurnTicket = 22,
  /** When another sender first saw those bytes free: the low bits of the time of day. */
  TurnMetAt = 23,
  Tail = 32,
  Head = 48,
  /** This and the next three are only for acknowledging ports. */
  TakeLock = 50,
  /** How many events were ever acknowledged, wrapping. */
  Freed = 52,
  ReturnedCount = 53,
  ReturnedList = 54,
  /** One bit for each member. */
  EventSleepers = 64,
  RoomSleepers = 80,
  /** When the holders' lives were last checked: the low bits of the time of day. */
  LastSweep = 88,
  /** Four times the freed position at which a post was last refused, plus the cause. */
  Jam = 89,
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

export const enum Flag {
  Keep = 1 << 28,
  Acknowledge = 1 << 29,
}

export const enum Ending {
  Open,
  /** No send may begin, but one may be under way. */
  Begun,
  Complete,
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
  /** On an acknowledging port, in the place of `End`: one more than the payload's first block. */
  FirstRun = End,
  /** And in the place of `Total`: the position at which it was sent. */
  Position = Total,
}

/** What an acknowledging port keeps for each position in its queue. */
export const enum Place {
  /** The cell's number, exclusive-or the place's own, so that zeros name every cell once. */
  Cell,
  /** Payload bytes ever sent, and ever acknowledged, up to and including this position. */
  SentBytes,
  FreedBytes,
  Words,
}

/** What an acknowledging port keeps for each cell whose event has been taken. */
export const enum Hold {
  /** Who has it in the low 9 bits, and its deliveries above them; 0 if it is not taken. */
  State,
  Mark,
  ReturnedLinks,
  Words = 4,
}

/** What an acknowledging port keeps for the first block of each run of payload bytes. */
export const enum Run {
  /** In blocks; 0 if no run starts here. */
  Length,
  /** One more than the first block of the payload's next run; 0 if there is none. */
  Next,
  Words,
}

export const BLOCK_BYTES = 64;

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

/** What a port is made with, and never changes. */
export interface Capacity {
  maxEvents: number;
  maxBytes: number;
  keep?: boolean;
  acknowledge?: boolean;
  /** Not in the header: the first member writes them. */
  quotas?: Readonly<Record<string, number>>;
}

/** The start of each table, which follows from the header alone. */
export class Layout {
  /** Only ports that need version 2 take it, so that older releases can share the rest. */
  readonly version: 1 | 2;
  readonly maxEvents: number;
  readonly maxBytes: number;
  readonly keep: boolean;
  readonly acknowledge: boolean;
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
  /** These tables are empty unless the port acknowledges. */
  readonly places: number;
  readonly holds: number;
  readonly runs: number;
  readonly annex: number;
  /** Enough for `maxBytes` even if every payload leaves most of its last block empty. */
  readonly blockCount: number;
  /** In bytes. */
  readonly payloads: number;
  readonly byteLength: number;

  constructor({ maxEvents, maxBytes, keep = false, acknowledge = false }: Capacity) {
    this.version = keep || acknowledge ? 2 : 1;
    this.maxEvents = maxEvents;
    this.maxBytes = maxBytes;
    this.keep = keep;
    this.acknowledge = acknowledge;
    // `2 **` would give V8 a float, and with it every offset that follows.
    this.cellCount = 1 << (32 - Math.clz32(maxEvents));
    this.entryCount = Math.min(maxEvents, MAX_DESCRIPTORS);
    this.cells = this.entries + this.entryCount * Entry.Words;
    this.places = this.cells + this.cellCount * Cell.Words;

    const placeCount = acknowledge ? this.cellCount : 0;
    const mostPayloads = Math.min(maxEvents, maxBytes);
    this.blockCount = acknowledge ? Math.ceil(maxBytes / BLOCK_BYTES) + mostPayloads : 0;
    this.holds = this.places + placeCount * Place.Words;
    this.runs = this.holds + placeCount * Hold.Words;
    this.annex = this.runs + this.blockCount * Run.Words;
    this.payloads = (this.annex + (acknowledge ? 1024 + 2 * maxEvents : 0)) * 4;
    this.byteLength =
      this.payloads + (acknowledge ? this.blockCount * BLOCK_BYTES : Math.ceil(maxBytes / 8) * 8);
  }

  /** The first word of the cell with this number, or at this position in a ring of cells. */
  cell(position: number): number {
    return this.cells + (position & (this.cellCount - 1)) * Cell.Words;
  }

  place(position: number): number {
    return this.places + (position & (this.cellCount - 1)) * Place.Words;
  }

  /** The first word of a member's record. */
  record(member: number): number {
    return this.members + member * Member.Words;
  }
}
