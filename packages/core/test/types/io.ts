// Compiled, never run: see types.test.ts.
import { type BySource, createPort, type Port } from '@ports/core';
import {
  aioFsync,
  aioList,
  type AioListEntry,
  aioRead,
  type AioTransferOptions,
  aioWrite,
  LIO_NOP,
  LIO_READ,
} from '@ports/source-aio';
import { fdSource, POLLIN } from '@ports/source-fd';

const port = createPort<BySource<{ aio: number; fd: string }>>();
const read = { fd: 3, buffer: Buffer.alloc(1) };

aioRead(port, { ...read, user: 1 });
aioList(port, [{ opcode: LIO_READ, ...read, user: 1 }, { opcode: LIO_NOP }, null], { user: 2 });
port.associate(fdSource, 3, POLLIN, 'name');
// @ts-expect-error Another source's type.
aioWrite(port, { ...read, user: 'name' });
// @ts-expect-error No user.
aioFsync(port, { fd: 3 });
// @ts-expect-error No user in an entry.
aioList(port, [{ opcode: LIO_READ, ...read }], { user: 2 });
// @ts-expect-error No user for the list.
aioList(port, [{ opcode: LIO_READ, ...read, user: 1 }]);
// @ts-expect-error Another source's type.
port.associate(fdSource, 3, POLLIN, 1);
// @ts-expect-error A port with one type checks it too.
aioRead(createPort<string>(), { ...read, user: 1 });

aioRead(createPort<string>(), read);

export function generic<U>(
  to: Port<U>,
  options: AioTransferOptions<U>,
  entries: AioListEntry<U>[],
  user: U,
) {
  aioRead(to, options);
  aioWrite(to, { ...read, user });
  aioFsync(to, { fd: 3 });
  aioList(to, entries);
  aioList(to, [{ opcode: LIO_READ, ...read, user }], { user });
}
