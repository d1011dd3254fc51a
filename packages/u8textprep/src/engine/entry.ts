// These are const enums because the bundler turns a module's constants into variables, which the
// engine must then load and check at every use.

/**
 * An entry says what one character becomes. It is 0 until the character is first seen. After that
 * it is `Plain`, or it holds flags, the byte size of the character's own result, and the address of
 * its record: a head word, that result in little-endian words, then the character's cells.
 */
export const enum Entry {
  /** Never belongs to the sequence before it. */
  Opens = 1 << 0,
  /** May belong to the sequence before it, but only needs appending if its class is in order. */
  Appends = 1 << 1,
  /** A combining mark, or a character that begins with one once decomposed. */
  Mark = 1 << 2,
  /** A single code point that is the second half of some composite. */
  Pairs = 1 << 3,
  /** Its own result is the character itself. */
  Stays = 1 << 4,
  /** Opens a sequence, stays as it is and has no record. Most characters are plain. */
  Plain = Opens | Stays,
  SizeShift = 5,
  SizeMask = 0x3f,
  AddressShift = 11,
}

/** From this code point up, every character is plain in every version shipped. */
export const ENTRY_COUNT = 0x30000;

/** A head word holds the classes of the first and last cell, and the number of cells. */
export const enum Head {
  ClassMask = 0xff,
  LastClassShift = 8,
  CountShift = 16,
  /**
   * The last class of a character whose iota subscript has been folded. A mark that follows
   * belongs before that iota, and since this is above every real class, no fast path takes one.
   */
  FoldedIota = ClassMask,
}

/** A cell is a decomposed code point with what sorting and composing need to know about it. */
export const enum Cell {
  PointMask = 0x1fffff,
  /** The second half of some composite. Set only in the composed forms. */
  ComposesBackward = 0x200000,
  ClassShift = 22,
}
