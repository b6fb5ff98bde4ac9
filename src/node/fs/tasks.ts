// The operations that take the same arguments in node:fs and node:fs/promises. Each throws unless the call is plain.
import { resolve } from 'node:path'
import binding = require('../../bridge/binding.js')
import { constants, type Path, readFd, readMode, readPath } from '../../arguments/files.js'
import { checkInteger } from '../../arguments/validate.js'
import { fsOperations as ops, onFd, onPath } from '../../fs/operations.js'
import { toBigIntStats, toStatFs, toStats } from '../internals/file-results.js'
import { NODE_MAJOR } from '../internals/shape.js'
import { whileOpen } from './descriptors.js'
import { booleanOption, onlyKnown, readOptions } from './options.js'
import { NOT_PLAIN, run, type Task } from './run.js'

const isExact = (options: unknown) => booleanOption(onlyKnown(options, 'bigint'), 'bigint')
const statsDecoder = (options: unknown) => (isExact(options) ? toBigIntStats : toStats) as typeof toStats

function seconds(time: unknown): number {
  const value = time instanceof Date ? time.getTime() / 1000 : time
  if (typeof value !== 'number' || !(value >= 0)) throw NOT_PLAIN
  return value
}

function length(value: unknown = 0): number {
  checkInteger(value, 'len', 0, Number.MAX_SAFE_INTEGER)
  return value
}

function copyMode(bits: unknown = 0): binding.CopyOptions {
  checkInteger(bits, 'mode', 0, 7)
  const { COPYFILE_EXCL: excl, COPYFILE_FICLONE: clone, COPYFILE_FICLONE_FORCE: force } = constants
  return { excl: (bits & excl) > 0, ficlone: (bits & clone) > 0, ficloneForce: (bits & force) > 0 }
}

export const pathTasks = {
  access: (path: Path, mode?: number) => ops.access(path, mode ?? 0),
  chmod: ops.chmod,
  chown: ops.chown,
  copyFile: (src: Path, dest: Path, mode?: number) => ops.copyfile(src, dest, copyMode(mode)),
  lchown: ops.lchown,
  link: ops.link,
  lstat: (path: Path, options?: unknown) => onPath('lstat', binding.fsLstat, statsDecoder(options), readPath(path)),
  lutimes: (path: Path, atime: unknown, mtime: unknown) => ops.lutime(path, seconds(atime), seconds(mtime)),

  mkdir(path: Path, given?: unknown): Task<string | void> {
    const isMode = typeof given === 'number' || typeof given === 'string'
    const options = isMode ? { mode: given } : onlyKnown(given, 'mode', 'recursive')
    const mode = readMode(options.mode, 'mode', 0o777)
    if (!booleanOption(options, 'recursive')) return ops.mkdir(path, mode)
    const firstMade = (reply: Buffer | number) => (reply === 0 ? undefined : reply.toString())
    return onPath('mkdir', binding.fsMkdirAll, firstMade, readPath(path), mode)
  },

  mkdtemp(prefix: Path, options?: unknown) {
    // Node warns of a prefix that ends in X.
    if (typeof prefix !== 'string' || prefix.endsWith('X')) throw NOT_PLAIN
    return ops.mkdtemp(`${prefix}XXXXXX`, readOptions(options))
  },

  readlink: (path: Path, options?: unknown) => ops.readlink(path, readOptions(options)),
  realpath: (path: Path, options?: unknown) => ops.realpath(path, readOptions(options)),
  rename: ops.rename,

  /** At any failure Node starts again on what is left, with its own retries and errors. */
  rm(given: Path, value?: unknown): Task<void> {
    const [path, options] = [readPath(given), onlyKnown(value, 'force', 'recursive')]
    const [force, recursive] = [booleanOption(options, 'force'), booleanOption(options, 'recursive')]
    if (/\/$|(^|\/)\.\.?$/.test(`${path}`)) throw NOT_PLAIN
    const removeTree = onPath('rmdir', binding.fsRemoveTree, () => {}, path)
    return (nodes) =>
      run(ops.unlink(path)).catch(({ code }: NodeJS.ErrnoException) => {
        if (force && code === 'ENOENT') return undefined
        return recursive && (code === 'EISDIR' || code === 'EPERM') ? run(removeTree).catch(nodes) : nodes()
      })
  },

  rmdir: (path: Path, options?: unknown) => (onlyKnown(options), ops.rmdir(path)),
  stat: (path: Path, options?: unknown) => onPath('stat', binding.fsStat, statsDecoder(options), readPath(path)),

  statfs(path: Path, options?: unknown) {
    const bigint = isExact(options)
    return onPath('statfs', binding.fsStatfs, (words) => toStatFs(words, bigint), readPath(path))
  },

  symlink(target: Path, path: Path, type?: string | null) {
    if (type != null && !['dir', 'file', 'junction'].includes(type)) throw NOT_PLAIN
    return ops.symlink(target, path)
  },

  truncate(given: Path, len?: number): Task<void> {
    const [path, size] = [readPath(given), length(len)]
    return () => whileOpen([path, constants.O_RDWR], (fd) => run(ops.ftruncate(fd, size)))
  },

  unlink: ops.unlink,
  utimes: (path: Path, atime: unknown, mtime: unknown) => ops.utime(path, seconds(atime), seconds(mtime)),
}

export const fdTasks = {
  fchmod: ops.fchmod,
  fchown: ops.fchown,
  fdatasync: ops.fdatasync,
  fstat: (fd: number, options?: unknown) => onFd('fstat', binding.fsFstat, statsDecoder(options), readFd(fd)),
  fsync: ops.fsync,
  ftruncate: (fd: number, len?: number) => ops.ftruncate(fd, length(len)),
  futimes: (fd: number, atime: unknown, mtime: unknown) => ops.futime(fd, seconds(atime), seconds(mtime)),
}

/** `fs.realpath` walks the path itself. Where realpath(3) succeeds, the result is the same. */
export function lexicalRealpath(given: Path, options?: unknown): Task<string | Buffer> {
  const written = `${readPath(given)}`
  // From version 26, Node goes up from where a link leads, as the kernel does.
  const direct = ops.realpath(NODE_MAJOR < 26 ? resolve(written) : written, readOptions(options))
  return (nodes) => run<string | Buffer>(direct).catch(nodes)
}
