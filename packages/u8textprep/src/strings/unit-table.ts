import { Entry } from '../engine/entry.js';
import { cellClass } from '../engine/normalizer.js';
import type { Plan } from '../engine/plan.js';
import { readPoints } from '../engine/sequence.js';

const UNITS = 0x10000;

/**
 * A rule says how a UTF-16 unit is converted. It is 0 until the unit is first seen, and for a
 * surrogate. A unit is in order when its lead is at least the trail of the unit before it.
 */
export const enum Rule {
  /** The class of the first cell, with 0 as `Starter`. */
  LeadMask = 0xff,
  Starter = LeadMask,
  /** The class of the last cell, and at least `Lowest`, so that a lead of 0 is never in order. */
  TrailShift = 8,
  Lowest = 1,
  /** The number of units in the unit's own result. */
  CountShift = 16,
  CountMask = 7,
  MostUnits = 4,
  /** As in an entry. A unit with none of these is for the slow path. */
  Opens = 1 << 20,
  Appends = 1 << 21,
  Pairs = 1 << 22,
  Known = 1 << 23,
  /** A unit that never gets a rule. It ends the window, so no loop needs to test for the end. */
  Stop = 0xdfff,
}

/** A plan's entries again, in the shape that the loops over UTF-16 read fastest. */
export class UnitTable {
  readonly rules = new Int32Array(UNITS);
  /** The lead and trail of each unit that stays as it is while in order; otherwise 0. */
  readonly stays = new Uint16Array(UNITS);
  /** Two little-endian words for each unit: its own result. */
  readonly results = new Int32Array(2 * UNITS);
  /** The result of each unit that opens a sequence and comes to one or two units; otherwise 0. */
  readonly quick = new Int32Array(UNITS);
  /** Whether text that is in NFC stays as it is. */
  readonly keepsNfc: boolean;
  /** Two units with none of these bits stay as they are. With case mapping, any may change. */
  readonly busyBits: number;

  constructor(readonly plan: Plan) {
    const { letterCase, normalizing, composing, compatibility } = plan;
    this.keepsNfc = !letterCase && (!normalizing || (composing && !compatibility));
    // NFC changes nothing below U+0300, and no form changes ASCII.
    const calmBits = this.keepsNfc ? 0x1ff : letterCase ? 0 : 0x7f;
    this.busyBits = ~(calmBits * 0x10001);
  }

  learn(unit: number): void {
    if (this.rules[unit] !== 0 || isSurrogate(unit)) return;
    const { plan } = this;
    const entry: Entry = plan.entryOf(unit);
    const firstCell = entry === Entry.Plain ? unit : plan.records[plan.cellsAddress(entry)];
    const order =
      (cellClass(firstCell) || Rule.Starter) |
      ((plan.lastClass(entry) || Rule.Lowest) << Rule.TrailShift);
    readPoints(plan, [unit]);
    const result = plan.normalizer.finishPoints();

    this.rules[unit] = Rule.Known;
    if (result.length > (Rule.MostUnits as number) || result.some((point) => point >= UNITS))
      return;
    this.rules[unit] |=
      order |
      (result.length << Rule.CountShift) |
      (entry & Entry.Opens ? Rule.Opens : 0) |
      (entry & Entry.Appends ? Rule.Appends : 0) |
      (entry & Entry.Pairs ? Rule.Pairs : 0);
    result.forEach((point, at) => (this.results[2 * unit + (at >> 1)] |= point << (16 * (at & 1))));
    if (entry & Entry.Opens && result.length <= 2) this.quick[unit] = this.results[2 * unit];
    if (entry & Entry.Stays && entry & (Entry.Opens | Entry.Appends)) this.stays[unit] = order;
  }
}

export const isSurrogate = (point: number): boolean => point >= 0xd800 && point <= 0xdfff;

const tables = /* @__PURE__ */ new Map<Plan, UnitTable>();
let last: UnitTable | undefined;

export function unitTableOf(plan: Plan): UnitTable {
  if (last?.plan === plan) return last;
  last = tables.get(plan) ?? new UnitTable(plan);
  tables.set(plan, last);
  return last;
}
