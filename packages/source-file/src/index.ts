export { type FileObj, fileObj, type FileObjOptions } from './file-obj.js';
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
} from './flags.js';
export { type FileFollower, followFile } from './follower.js';
export { fileSource, PORT_SOURCE_FILE, setStatInterval } from './source.js';
