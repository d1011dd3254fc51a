// From <linux/io_uring.h> and its neighbours, for 64-bit little-endian machines.

export const URING = {
  __NR_io_uring_setup: 425,
  __NR_io_uring_enter: 426,
  __NR_io_uring_register: 427,
  IORING_OP_READ_FIXED: 4,
  IORING_OP_READ: 22,
  IORING_OFF_SQ_RING: 0,
  IORING_OFF_SQES: 0x10000000,
  IORING_ENTER_GETEVENTS: 1,
  IORING_REGISTER_BUFFERS: 0,
  /** Since Linux 5.12, the oldest that is used. By then one mapping held both rings. */
  IORING_FEAT_NATIVE_WORKERS: 1 << 9,
  /** Since Linux 6.5. */
  IORING_SETUP_NO_MMAP: 1 << 14,
  RWF_NOWAIT: 8,
  F_GET_SEALS: 1034,
  PROT_READ: 1,
  PROT_WRITE: 2,
  MAP_SHARED: 1,
} as const;

// Sizes and offsets are in 32-bit words.

/** `struct io_uring_params`. */
export const PARAMS = {
  size: 30,
  cq_entries: 1,
  flags: 2,
  features: 5,
  'sq_off.tail': 11,
  'sq_off.array': 16,
  'sq_off.user_addr': 18,
  'cq_off.head': 20,
  'cq_off.tail': 21,
  'cq_off.cqes': 25,
  'cq_off.user_addr': 28,
} as const;

/** `struct io_uring_sqe`. */
export const SQE = { size: 16, opcode: 0, fd: 1, off: 2, addr: 4, len: 6, user_data: 8 } as const;

/** `struct io_uring_cqe`. */
export const CQE = { size: 4, user_data: 0, res: 2 } as const;
