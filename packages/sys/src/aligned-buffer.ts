type Resizable = new (length: number, options: { maxByteLength: number }) => ArrayBuffer;

/**
 * Starts at a page, as `O_DIRECT` needs, because V8 maps a resizable buffer itself. Unlike
 * `allocatePages` it is not shared, which makes copies from it twice as fast. Needs no koffi.
 */
export function alignedBuffer(length: number): ArrayBuffer {
  return new (ArrayBuffer as Resizable)(length, { maxByteLength: length });
}
