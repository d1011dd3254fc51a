import { pbkdf2Sync } from 'node:crypto';

/** @param {{ password: string, salt: string }} job */
export default ({ password, salt }) =>
  pbkdf2Sync(password, salt, 50_000, 16, 'sha256').toString('hex');
