import binding = require('../bridge/binding.js')
import { invalidType } from '../arguments/errors.js'
import { checkBytes, encode, partsOf, viewOf, type WriteData } from '../arguments/bytes.js'
import type { Operation } from '../requests/operation.js'
import { checkInteger, checkObject, checkOneOf, flag, INT32_MAX } from '../arguments/validate.js'
import {
  type Encoding,
  type FileTime,
  type OpenFlags,
  type Path,
  type Position,
  readEncoding,
  readFd,
  readFlags,
  readMode,
  readOwner,
  readPath,
  readPosition,
  readTime,
} from '../arguments/files.js'
import {
  decodeEntries,
  decodePath,
  decodeStat,
  decodeStatFs,
  decodeText,
  type Entry,
  type Stat,
  type StatFs,
} from '../bridge/replies.js'

/** With `encoding: 'buffer'`, names come back as bytes, so those that are not UTF-8 stay intact. */
export interface NameOptions {
  /** How to decode the result; 'utf8' by default for names. */
  encoding?: Encoding
}

/** With `bigint`, every value is exact. Numbers are exact up to 2 ** 53. */
export interface StatOptions {
  /** Give bigints. */
  bigint?: boolean
}

/** Options of `fs.scandir`. */
export interface ScanOptions extends NameOptions {
  /** Lists everything below, breadth first, with paths relative to the folder. */
  recursive?: boolean
  /** Descends through symlinks too. */
  followSymlinks?: boolean
}

/** Options of `fs.writeFile`. */
export interface WriteFileOptions {
  /** 'w' by default. */
  flags?: OpenFlags
  /** The permissions of a new file, before the umask; 0o666 by default. */
  mode?: number
  /** Flushes the file to its device before closing it. */
  flush?: boolean
}

type Decode<T> = Operation<T>['decode']
type Call<Target, A extends unknown[]> = (key: number, id: number, target: Target, ...args: A) => binding.Answer

const nothing = (): void => {}
const number = (value: number): number => value

function text(options: NameOptions, fallback: Encoding = 'utf8', decode = decodePath): Decode<string> {
  checkObject(options, 'options')
  const encoding = readEncoding(options.encoding, fallback)
  return (bytes, isBorrowed) => decode(bytes, isBorrowed, encoding) as string
}

function entries(options: NameOptions): Decode<Entry[]> {
  checkObject(options, 'options')
  const encoding = readEncoding(options.encoding, 'utf8')
  return (bytes) => decodeEntries(bytes, encoding)
}

function numbers<T>(options: StatOptions, decode: (words: Buffer, bigint: boolean) => unknown): Decode<T> {
  checkObject(options, 'options')
  const bigint = flag(options, 'bigint')
  return (words) => decode(words, bigint) as T
}

/** `path` has been through `readPath`. */
export function onPath<T, A extends unknown[]>(
  syscall: string,
  call: Call<binding.PathArg, A>,
  decode: Decode<T>,
  path: string | Buffer,
  ...args: NoInfer<A>
): Operation<T> {
  return { syscall, decode, subject: { path }, start: (key, id) => call(key, id, path, ...args) }
}

export function onFd<T, A extends unknown[]>(
  syscall: string,
  call: Call<number, A>,
  decode: Decode<T>,
  fd: number,
  ...args: NoInfer<A>
): Operation<T> {
  return { syscall, decode, start: (key, id) => call(key, id, fd, ...args) }
}

function onTwoPaths(
  syscall: string,
  call: Call<binding.PathArg, [binding.PathArg]>,
  path: string | Buffer,
  dest: string | Buffer,
) {
  return { ...onPath(syscall, call, nothing, path, dest), subject: { path, dest } } as Operation<void>
}

function viewsOf(buffers: ArrayBufferView | readonly ArrayBufferView[]): Uint8Array[] {
  return Array.from(Array.isArray(buffers) ? buffers : [buffers], (view) => {
    if (!ArrayBuffer.isView(view)) throw invalidType('buffers', 'an instance of Buffer, TypedArray, or DataView', view)
    return viewOf(view)
  })
}

const at = (position: Position | null | undefined) => readPosition(position ?? -1, 'position', -1)
const times = (atime: FileTime, mtime: FileTime) => [readTime(atime, 'atime'), readTime(mtime, 'mtime')] as const
const owners = (uid: number, gid: number) => [readOwner(uid, 'uid'), readOwner(gid, 'gid')] as const

export const fsOperations = {
  /** Opens a file, close-on-exec, and returns its descriptor. */
  open: (path: Path, flags?: OpenFlags, mode?: number) =>
    onPath('open', binding.fsOpen, number, readPath(path), readFlags(flags), readMode(mode, 'mode', 0o666)),
  /** Closes a descriptor. */
  close: (fd: number) => onFd('close', binding.fsClose, nothing, readFd(fd)),
  /** Reads into one buffer or several, at `position` or else the current one. Returns the count; 0 is the end. */
  read: (fd: number, buffers: ArrayBufferView | readonly ArrayBufferView[], position?: Position | null) =>
    onFd('read', binding.fsRead, number, readFd(fd), viewsOf(buffers), at(position)),
  /** Writes everything, at `position` or else the current one. Returns the count, which is less if a write failed. */
  write(fd: number, data: WriteData, position?: Position | null) {
    const views = partsOf(data).map((part) => encode(part))
    return onFd('write', binding.fsWrite, number, readFd(fd), views, at(position))
  },
  /** Removes a name that is not a folder's. */
  unlink: (path: Path) => onPath('unlink', binding.fsUnlink, nothing, readPath(path)),
  /** Makes a folder. */
  mkdir: (path: Path, mode?: number) =>
    onPath('mkdir', binding.fsMkdir, nothing, readPath(path), readMode(mode, 'mode', 0o777)),
  /** Makes a folder with a new name, and returns that. `template` ends in XXXXXX. */
  mkdtemp: (template: Path, options: NameOptions = {}) =>
    onPath('mkdtemp', binding.fsMkdtemp, text(options), readPath(template, 'template')),
  /** Makes and opens a file with a new name. `template` ends in XXXXXX. */
  mkstemp(template: Path, options: NameOptions = {}) {
    const name = text(options)
    const decode = (bytes: Buffer) => ({ path: name(bytes.subarray(4) as never, true), fd: bytes.readInt32LE(0) })
    return onPath('mkstemp', binding.fsMkstemp, decode, readPath(template, 'template'))
  },
  /** Removes an empty folder. */
  rmdir: (path: Path) => onPath('rmdir', binding.fsRmdir, nothing, readPath(path)),
  /** Opens a folder, and returns its descriptor. */
  opendir: (path: Path) => onPath('opendir', binding.fsOpendir, number, readPath(path)),
  /** The next entries of an open folder, in no order. None is the end. */
  readdir: (dir: number, options: NameOptions = {}) =>
    onFd('readdir', binding.fsReaddir, entries(options), readFd(dir, 'dir')),
  /** Closes an open folder. */
  closedir: (dir: number) => onFd('closedir', binding.fsClose, nothing, readFd(dir, 'dir')),
  /** All entries of a folder, sorted by their bytes; on Windows, in the file system's order. */
  scandir(path: Path, options: ScanOptions = {}) {
    const decode = entries(options)
    if (!flag(options, 'recursive')) return onPath('scandir', binding.fsScandir, decode, readPath(path))
    return onPath('scandir', binding.fsScandirRecursive, decode, readPath(path), flag(options, 'followSymlinks'))
  },
  /** A file's metadata. */
  stat: (path: Path, options: StatOptions = {}) =>
    onPath('stat', binding.fsStat, numbers<Stat>(options, decodeStat), readPath(path)),
  /** An open file's metadata. */
  fstat: (fd: number, options: StatOptions = {}) =>
    onFd('fstat', binding.fsFstat, numbers<Stat>(options, decodeStat), readFd(fd)),
  /** The metadata of a symlink itself. */
  lstat: (path: Path, options: StatOptions = {}) =>
    onPath('lstat', binding.fsLstat, numbers<Stat>(options, decodeStat), readPath(path)),
  /** The metadata of the file system that holds `path`. */
  statfs: (path: Path, options: StatOptions = {}) =>
    onPath('statfs', binding.fsStatfs, numbers<StatFs>(options, decodeStatFs), readPath(path)),
  /** Renames, replacing what is at `newPath`. */
  rename: (oldPath: Path, newPath: Path) =>
    onTwoPaths('rename', binding.fsRename, readPath(oldPath, 'oldPath'), readPath(newPath, 'newPath')),
  /** Flushes a file's data and metadata to its device. */
  fsync: (fd: number) => onFd('fsync', binding.fsFsync, nothing, readFd(fd)),
  /** Flushes a file's data, and what metadata is needed to read it. */
  fdatasync: (fd: number) => onFd('fdatasync', binding.fsFdatasync, nothing, readFd(fd)),
  /** Cuts or extends a file. */
  ftruncate: (fd: number, length: Position = 0) =>
    onFd('ftruncate', binding.fsFtruncate, nothing, readFd(fd), readPosition(length, 'length')),
  /** Copies contents and permissions. A failure removes `dest` only if this call made it. */
  copyfile(src: Path, dest: Path, options: binding.CopyOptions = {}) {
    checkObject(options, 'options')
    const [excl, ficlone, ficloneForce] = (['excl', 'ficlone', 'ficloneForce'] as const).map((name) =>
      flag(options, name),
    )
    const call: Call<binding.PathArg, [binding.PathArg]> = (...args) =>
      binding.fsCopyfile(...args, { excl, ficlone, ficloneForce })
    return onTwoPaths('copyfile', call, readPath(src, 'src'), readPath(dest, 'dest'))
  },
  /** Copies up to `length` bytes at `offset` of `inFd` to the current position of `outFd`. Returns the count. */
  sendfile(outFd: number, inFd: number, offset: Position, length: Position) {
    const range = [readPosition(offset, 'offset'), Number(readPosition(length, 'length'))] as const
    return onFd('sendfile', binding.fsSendfile, number, readFd(outFd, 'outFd'), readFd(inFd, 'inFd'), ...range)
  },
  /** Fails unless the real user has these of `R_OK`, `W_OK` and `X_OK`; by default, unless the path exists. */
  access(path: Path, mode = 0) {
    const checked = readPath(path)
    checkInteger(mode, 'mode', 0, 7)
    return onPath('access', binding.fsAccess, nothing, checked, mode)
  },
  /** Sets permissions. */
  chmod: (path: Path, mode: number) =>
    onPath('chmod', binding.fsChmod, nothing, readPath(path), readMode(mode, 'mode')),
  /** Sets an open file's permissions. */
  fchmod: (fd: number, mode: number) => onFd('fchmod', binding.fsFchmod, nothing, readFd(fd), readMode(mode, 'mode')),
  /** Sets the access and modification times. */
  utime: (path: Path, atime: FileTime, mtime: FileTime) =>
    onPath('utime', binding.fsUtime, nothing, readPath(path), ...times(atime, mtime)),
  /** Sets an open file's times. */
  futime: (fd: number, atime: FileTime, mtime: FileTime) =>
    onFd('futime', binding.fsFutime, nothing, readFd(fd), ...times(atime, mtime)),
  /** Sets the times of a symlink itself. */
  lutime: (path: Path, atime: FileTime, mtime: FileTime) =>
    onPath('lutime', binding.fsLutime, nothing, readPath(path), ...times(atime, mtime)),
  /** Makes a hard link at `newPath`. */
  link: (existingPath: Path, newPath: Path) =>
    onTwoPaths('link', binding.fsLink, readPath(existingPath, 'existingPath'), readPath(newPath, 'newPath')),
  /** Makes a symlink at `path`. Only Windows tells the types apart; a junction's target is an absolute path. */
  symlink(target: Path, path: Path, options: { type?: `${binding.LinkKind}` } = {}) {
    checkObject(options, 'options')
    const { type = 'file' } = options
    checkOneOf(type, 'options.type', ['file', 'dir', 'junction'])
    const call: Call<binding.PathArg, [binding.PathArg]> = (...args) =>
      binding.fsSymlink(...args, type as binding.LinkKind)
    return onTwoPaths('symlink', call, readPath(target, 'target'), readPath(path))
  },
  /** A symlink's target. */
  readlink: (path: Path, options: NameOptions = {}) =>
    onPath('readlink', binding.fsReadlink, text(options), readPath(path)),
  /** The absolute path, with every symlink resolved. */
  realpath: (path: Path, options: NameOptions = {}) =>
    onPath('realpath', binding.fsRealpath, text(options), readPath(path)),
  /** Sets the owner and group. -1 leaves one as it is. */
  chown: (path: Path, uid: number, gid: number) =>
    onPath('chown', binding.fsChown, nothing, readPath(path), ...owners(uid, gid)),
  /** Sets an open file's owner and group. */
  fchown: (fd: number, uid: number, gid: number) =>
    onFd('fchown', binding.fsFchown, nothing, readFd(fd), ...owners(uid, gid)),
  /** Sets the owner and group of a symlink itself. */
  lchown: (path: Path, uid: number, gid: number) =>
    onPath('lchown', binding.fsLchown, nothing, readPath(path), ...owners(uid, gid)),
  /** Takes or gives up an advisory lock on a whole file. With `wait: false`, a lock that another holds is EAGAIN. */
  flock(fd: number, kind: `${binding.LockKind}`, options: { wait?: boolean } = {}) {
    checkOneOf(kind, 'kind', ['shared', 'exclusive', 'unlock'])
    checkObject(options, 'options')
    const wait = options.wait === undefined || flag(options, 'wait')
    return onFd('flock', binding.fsFlock, nothing, readFd(fd), kind as binding.LockKind, wait)
  },
  /** A file's contents: bytes, or text if there is an `encoding`. EFBIG over 2 GiB. */
  readFile(path: Path, options: NameOptions & { flags?: OpenFlags } = {}) {
    const decode = text(options, 'buffer', decodeText) as unknown as Decode<Buffer>
    return onPath(
      'read',
      binding.fsReadFile,
      decode,
      readPath(path),
      readFlags(options.flags, 'options.flags'),
      INT32_MAX,
    )
  },
  /** Replaces a file's contents. On the pool it works on a copy of `data`. */
  writeFile(path: Path, data: string | ArrayBufferView, options: WriteFileOptions = {}) {
    checkObject(options, 'options')
    const how = [
      readFlags(options.flags ?? 'w', 'options.flags'),
      readMode(options.mode, 'options.mode', 0o666),
    ] as const
    const bytes = encode(checkBytes(data, 'data'))
    return onPath('write', binding.fsWriteFile, nothing, readPath(path), bytes, ...how, flag(options, 'flush'))
  },
}
