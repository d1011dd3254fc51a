// Devices and ports can be polled. What needs system calls says so.
import assert from 'node:assert/strict';
import { PassThrough } from 'node:stream';
import { createPort } from '@ports/core';
import { fromStream } from '@ports/ddi-chpoll';
import { openPort } from '@ports/shared/process';
import { fdSource, POLLIN } from '@ports/source-fd';
import { send } from '@ports/source-user';

const [port, inner] = [createPort(), createPort()];
const stream = new PassThrough();
port.associate(fdSource, fromStream(stream), POLLIN, 'device');
port.associate(fdSource, inner, POLLIN, 'port');
stream.write('.');
assert.equal((await port.get()).user, 'device');
send(inner, 1);
assert.equal((await port.get()).user, 'port');

const unsupported = { code: 'ENOTSUP', message: /koffi/ };
assert.throws(() => port.associate(fdSource, 0, POLLIN), unsupported);
assert.throws(() => openPort(`without-koffi-${process.pid}`, { create: true }), unsupported);
await Promise.all([port.close(), inner.close()]);
