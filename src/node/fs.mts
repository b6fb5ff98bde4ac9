import type * as node from 'node:fs'
import fs from './fs/index.js'

export * from 'node:fs'
export default fs

// prettier-ignore
export const {
  access, appendFile, chmod, chown, close, copyFile, cp, createReadStream, createWriteStream, exists, fchmod, fchown,
  fdatasync, fstat, fsync, ftruncate, futimes, lchown, link, lstat, lutimes, mkdir, mkdtemp, open, opendir, promises,
  read, readdir, readFile, readlink, ReadStream, readv, realpath, rename, rm, rmdir, stat, statfs, symlink, truncate,
  unlink, unwatchFile, utimes, watch, watchFile, write, writeFile, WriteStream, writev,
} = fs
export type ReadStream = node.ReadStream
export type WriteStream = node.WriteStream
