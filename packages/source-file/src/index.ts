export { type FileObj, fileObj, type FileObjOptions } from './file/file-obj.js';
export {
  FILE_ACCESS,
  FILE_ATTRIB,
  FILE_DELETE,
  FILE_EXCEPTION,
  FILE_MODIFIED,
  FILE_NOFOLLOW,
  FILE_RENAME_FROM,
  FILE_RENAME_TO,
  FILE_TRUNC,
  MOUNTEDOVER,
  UNMOUNTED,
} from './disk/flags.js';
export { type FileFollower, followFile } from './file/follower.js';
export { fileSource, PORT_SOURCE_FILE, setStatInterval } from './file/source.js';
