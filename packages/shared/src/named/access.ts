// What a named port needs of the system, and which files are trusted to be one.
import { constants, existsSync, fstatSync, lstatSync, openSync } from 'node:fs';
import { PortError } from '@ports/core';
import { loadLibc } from '@ports/sys/libc';
import { errorCode, systemError } from '../members/system-error.js';
import { type Address, bellPath } from './paths.js';

const OPEN_FLAGS = constants.O_RDWR | constants.O_NOFOLLOW | constants.O_NONBLOCK;
const ARCHITECTURES = ['x64', 'arm64', 'riscv64', 'loong64'];
const OTHERWISE = 'createSharedPort works for threads everywhere';
const ELSEWHERE = 'use another name, or a "directory" that only this user may write to';

/**
 * Runs work on the ports of a directory, and makes a `PortError` of whatever it throws.
 * @throws `ENOTSUP` on another system or without koffi, `EACCES` if Node's permissions forbid it.
 */
export function withAccess<Result>(directory: string, what: string, work: () => Result): Result {
  if (process.platform !== 'linux' || !ARCHITECTURES.includes(process.arch)) {
    throw new PortError('ENOTSUP', 'port_open', `named ports need 64-bit Linux; ${OTHERWISE}`);
  }
  loadLibc({ syscall: 'port_open', feature: 'named ports', otherwise: OTHERWISE });
  checkPermissions(directory);
  try {
    return work();
  } catch (error) {
    throw systemError(error, what);
  }
}

/** The FIFOs are made through the C library, which Node's permission model would not notice. */
function checkPermissions(directory: string): void {
  const missing = ['read', 'write']
    .filter((access) => process.permission?.has(`fs.${access}`, bellPath(directory, 0)) === false)
    .map((access) => `--allow-fs-${access}=${directory}`);
  if (missing.length === 0) return;
  const message = `named ports use all of their directory; run Node with ${missing.join(' ')}`;
  throw new PortError('EACCES', 'port_open', message);
}

export function noSuchPort({ path }: Address): PortError {
  return new PortError('ENOENT', 'port_open', `there is no port at ${path}; create it first`);
}

export function noSuchDirectory(directory: string): PortError {
  return new PortError('ENOENT', 'port_open', `there is no directory ${directory}; make it first`);
}

function refused({ path }: Address, problem: string): PortError {
  // In a directory like /dev/shm, only its owner can remove a file.
  const isOurs = lstatSync(path, { throwIfNoEntry: false })?.uid === process.geteuid?.();
  const remedy = isOurs ? `remove it, or ${ELSEWHERE}` : ELSEWHERE;
  return new PortError('EACCES', 'port_open', `${path} ${problem}; ${remedy}`);
}

/** Returns `undefined` if there is none, and `create` is not set. */
export function openFile(address: Address, create: boolean): number | undefined {
  const { directory, path } = address;
  try {
    return openSync(path, OPEN_FLAGS | (create ? constants.O_CREAT : 0), 0o600);
  } catch (error) {
    const code = errorCode(error);
    if (code === 'ENOENT' && !create) return undefined;
    if (code === 'ENOENT') throw noSuchDirectory(directory);
    if (code === 'ELOOP') throw refused(address, 'is a symbolic link');
    if (code === 'EISDIR' || code === 'ENXIO') throw refused(address, 'is not a regular file');
    if (code !== 'EACCES') throw error;
    if (existsSync(path)) throw refused(address, 'may not be opened by this user');
    const message = `this user may not keep ports in ${directory}; give another "directory"`;
    throw new PortError('EACCES', 'port_open', message);
  }
}

/** @throws `EACCES` unless the open file is this user's alone. */
export function checkPrivate(address: Address, fd: number): void {
  const stats = fstatSync(fd);
  if (!stats.isFile()) throw refused(address, 'is not a regular file');
  if (stats.uid !== process.geteuid?.()) throw refused(address, 'belongs to another user');
  if ((stats.mode & 0o077) !== 0) throw refused(address, 'is open to other users');
  if (stats.nlink > 1) throw refused(address, 'has a second name');
}
