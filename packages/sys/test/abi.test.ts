import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as flags from '@ports/ddi-chpoll';
import { describe, expect, test } from 'vitest';
import { tempDir } from '../../../tools/testing/helpers.js';
import { epollEventLayout, HANDLE_QUEUE_AT, LIBUV, LINUX, POSIX } from '../src/fd/abi.js';
import { CQE, PARAMS, SQE, URING } from '../src/uring/abi.js';
import { fromNative, toNative } from '../../source-fd/src/backends/bits.js';

const hasHeaders =
  spawnSync('cc', ['-E', '-'], { input: '#include <linux/eventpoll.h>' }).status === 0;

const NODE_HEADERS = join(process.execPath, '../../include/node');

/** Has the C compiler evaluate each expression. */
function evaluate(prelude: string, expressions: string[]) {
  const program = join(tempDir(), 'values');
  const prints = expressions.map((text) => `printf("%lld\\n", (long long)(${text}));`).join('');
  const input = `#include <stddef.h>\n#include <stdio.h>\n${prelude}\nint main(void) { ${prints} }`;
  execFileSync('cc', ['-D_GNU_SOURCE', `-I${NODE_HEADERS}`, '-x', 'c', '-o', program, '-'], {
    input,
  });
  return execFileSync(program, { encoding: 'utf8' }).trim().split('\n').map(Number);
}

const include = (...names: string[]) => names.map((name) => `#include <${name}>\n`).join('');
const LIBC = include('dlfcn.h', 'fcntl.h', 'poll.h', 'sys/epoll.h', 'sys/socket.h');
const EPOLL_EVENT = ['sizeof(struct epoll_event) / 4', 'offsetof(struct epoll_event, data) / 4'];

describe.skipIf(!hasHeaders)("against this machine's headers", () => {
  test('the constants have their values', () => {
    const epollFlags = Object.entries(flags).filter(([name]) => name.startsWith('EPOLL'));
    const constants = { ...POSIX, ...LINUX, ...Object.fromEntries(epollFlags) };
    const names = Object.keys(constants).map((name) => `(unsigned)${name}`);
    expect(evaluate(LIBC, names)).toEqual(Object.values(constants));
  });

  const uvHeader = join(NODE_HEADERS, 'uv.h');
  test.runIf(existsSync(uvHeader))("libuv's constants have their values", () => {
    expect(evaluate(include(uvHeader), Object.keys(LIBUV))).toEqual(Object.values(LIBUV));
    const place = 'offsetof(uv_handle_t, handle_queue)';
    expect(evaluate(include(uvHeader), [place])).toEqual([HANDLE_QUEUE_AT]);
  });

  test('each condition translates to its bit in poll and in epoll, and back', () => {
    const names = [
      'IN',
      'PRI',
      'OUT',
      'ERR',
      'HUP',
      'RDNORM',
      'RDBAND',
      'WRBAND',
      'RDHUP',
    ] as const;
    const ours = names.map((name) => flags[`POLL${name}`]);
    const native = evaluate(
      LIBC,
      ['POLL', 'EPOLL'].flatMap((prefix) => names.map((name) => prefix + name)),
    );
    expect([...ours, ...ours].map(toNative)).toEqual(native);
    expect(native.map(fromNative)).toEqual([...ours, ...ours]);
  });

  test('the structures have their layouts', () => {
    const pollfd = [
      'sizeof(struct pollfd)',
      'offsetof(struct pollfd, events)',
      'offsetof(struct pollfd, revents)',
    ];
    const { words, data } = epollEventLayout(process.arch);
    expect(evaluate(LIBC, [...EPOLL_EVENT, ...pollfd])).toEqual([words, data, 8, 4, 6]);
  });

  test("io_uring's constants and layouts are the kernel's", () => {
    // Headers before Linux 6.5 lack the flag, and call its field reserved.
    const prelude = `${include('fcntl.h', 'linux/io_uring.h', 'sys/mman.h', 'sys/syscall.h')}
      #ifndef IORING_SETUP_NO_MMAP
      #define user_addr resv2
      #define IORING_SETUP_NO_MMAP (IORING_SETUP_DEFER_TASKRUN << 1)
      #endif`;
    expect(evaluate(prelude, Object.keys(URING))).toEqual(Object.values(URING));
    for (const [name, layout] of Object.entries({ params: PARAMS, sqe: SQE, cqe: CQE })) {
      const type = `struct io_uring_${name}`;
      const places = Object.keys(layout).map((field) =>
        field === 'size' ? `sizeof(${type})` : `offsetof(${type}, ${field})`,
      );
      expect(evaluate(prelude, places)).toEqual(Object.values(layout).map((words) => 4 * words));
    }
  });

  test("epoll_event has arm64's layout when the kernel's header does not pack it", () => {
    const prelude = `${include('linux/fcntl.h', 'linux/types.h')}#undef __x86_64__\n${include('linux/eventpoll.h')}`;
    const { words, data } = epollEventLayout('arm64');
    expect(evaluate(prelude, EPOLL_EVENT)).toEqual([words, data]);
  });
});
