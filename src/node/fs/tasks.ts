// The operations that take the same arguments in node:fs and node:fs/promises. Each throws unless the call is plain.
import { isAbsolute, resolve } from 'node:path'
import { types } from 'node:util'
import binding = require('../../bridge/binding.js')
import { constants, type Path, readFd, readMode, readPath, readTime } from '../../arguments/files.js'
import { checkInteger } from '../../arguments/validate.js'
import { isWindows, LIBUV_MINOR } from '../../bridge/platform.js'
import { chain, orElse } from '../../bridge/promises.js'
import { decodeText } from '../../bridge/replies.js'
import { fsOperations as ops, onFd, onPath } from '../../fs/operations.js'
import { toBigIntStats, toStatFs, toStats } from '../internals/file-results.js'
import { NODE_MAJOR } from '../internals/shape.js'
import { NO_DESCRIPTORS, whileOpen } from './descriptors.js'
import { booleanOption, onlyKnown, readOptions } from './options.js'
import { Declined, NOT_PLAIN, run, type Task } from './run.js'
import { systemPath, withSystemPaths } from './system-path.js'

const isExact = (options: unknown) => booleanOption(onlyKnown(options, 'bigint'), 'bigint')
const statsDecoder = (options: unknown) => (isExact(options) ? toBigIntStats : toStats) as typeof toStats

/** libuv cut times to microseconds until 1.52. */
const CUTS_TIMES = LIBUV_MINOR < 52
/** On Windows it counts ticks of 100 ns since 1601 in a double, which rounds them. */
const TICKS_BEFORE_1970 = 116_444_736e9

function seconds(time: unknown): number | bigint {
  const value = types.isDate(time) ? time.getTime() / 1000 : time
  if (typeof value !== 'number' || !(value >= 0)) throw NOT_PLAIN
  if (isWindows) return (BigInt(value * 1e7 + TICKS_BEFORE_1970) - BigInt(TICKS_BEFORE_1970)) * 100n
  if (!CUTS_TIMES) return value
  const [whole, nanoseconds] = readTime(value, 'time') as [number, number]
  return BigInt(whole) * 1_000_000_000n + BigInt(nanoseconds - (nanoseconds % 1000))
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

/** There Node works out a link's type, keeps the spelling of a real path, and has changed the paths that it returns. */
const OWN_WAY = isWindows && new Declined('Node has a way of its own with it on Windows')

const OLDER_COPY = !isWindows && LIBUV_MINOR < 49 && new Declined("Node's libuv copies neither owner nor times")

function pathReader(syscall: string, call: typeof binding.fsReadlink) {
  return (path: Path, options?: unknown) => {
    const encoding = readOptions(options).encoding || 'utf8'
    return onPath(syscall, call, (bytes, isBorrowed) => decodeText(bytes, isBorrowed, encoding), systemPath(path))
  }
}

function throwUnlessGone(error: NodeJS.ErrnoException): void {
  if (error.code !== 'ENOENT') throw error
}

export const pathTasks = {
  access: withSystemPaths((path: Path, mode?: number) => ops.access(path, mode ?? 0)),
  chmod: withSystemPaths(ops.chmod),
  chown: withSystemPaths(ops.chown),
  copyFile: withSystemPaths(
    (src: Path, dest: Path, mode?: number) => OLDER_COPY || ops.copyfile(src, dest, copyMode(mode)),
    2,
  ),
  lchown: withSystemPaths(ops.lchown),
  link: withSystemPaths(ops.link, 2),
  lstat: (path: Path, options?: unknown) => onPath('lstat', binding.fsLstat, statsDecoder(options), systemPath(path)),
  lutimes: (path: Path, atime: unknown, mtime: unknown) => ops.lutime(systemPath(path), seconds(atime), seconds(mtime)),

  mkdir(path: Path, given?: unknown): Task<string | void> | Declined {
    const isMode = typeof given === 'number' || typeof given === 'string'
    const options = isMode ? { mode: given } : onlyKnown(given, 'mode', 'recursive')
    const mode = readMode(options.mode, 'mode', 0o777)
    if (!booleanOption(options, 'recursive')) return ops.mkdir(systemPath(path), mode)
    if (OWN_WAY) return OWN_WAY
    const firstMade = (reply: Buffer | number) => (reply === 0 ? undefined : reply.toString())
    return onPath('mkdir', binding.fsMkdirAll, firstMade, readPath(path), mode)
  },

  /** Node's error names the last path that it tried, so a failure is Node's to repeat. */
  mkdtemp(prefix: Path, options?: unknown): Task<string> | Declined {
    // Node warns of a prefix that ends in X.
    if (typeof prefix !== 'string' || prefix.endsWith('X')) throw NOT_PLAIN
    if (OWN_WAY) return OWN_WAY
    const attempt = ops.mkdtemp(`${prefix}XXXXXX`, readOptions(options))
    return (nodes) => orElse(run(attempt), nodes)
  },

  readlink: pathReader('readlink', binding.fsReadlink),
  realpath: pathReader('realpath', binding.fsRealpath),
  rename: withSystemPaths(ops.rename, 2),

  /**
   * It looks first, as Node does, which gives a stream that has just been made the time to open its file. At any failure
   * Node starts again on what is left, with its own retries and errors. What has been seen and then goes is no failure.
   */
  rm(given: Path, value?: unknown): Task<void> {
    // Node reads only their own members.
    const [path, options] = [systemPath(given), { ...onlyKnown(value, 'force', 'recursive') }]
    const [force, recursive] = [booleanOption(options, 'force'), booleanOption(options, 'recursive')]
    if (/(^|[/\\])\.{0,2}$/.test(`${readPath(given)}`)) throw NOT_PLAIN
    const look = onPath('lstat', binding.fsLstat, toStats, path)
    const removeTree = onPath('rmdir', binding.fsRemoveTree, () => {}, path)
    return (nodes) =>
      chain(
        run(look),
        (stats) => {
          if (stats.isDirectory() && !recursive) return nodes()
          return orElse<void>(run(stats.isDirectory() ? removeTree : ops.unlink(path)), () =>
            orElse<void>(nodes(), throwUnlessGone),
          )
        },
        ({ code }: NodeJS.ErrnoException) => (force && code === 'ENOENT' ? undefined : nodes()),
      )
  },

  rmdir: (path: Path, options?: unknown) => (onlyKnown(options), ops.rmdir(systemPath(path))),
  stat: (path: Path, options?: unknown) => onPath('stat', binding.fsStat, statsDecoder(options), systemPath(path)),

  statfs(path: Path, options?: unknown) {
    const bigint = isExact(options)
    return onPath('statfs', binding.fsStatfs, (words) => toStatFs(words, bigint), systemPath(path))
  },

  symlink(target: Path, path: Path, type?: string | null) {
    if (type != null && !['dir', 'file', 'junction'].includes(type)) throw NOT_PLAIN
    return OWN_WAY || ops.symlink(target, path)
  },

  truncate(given: Path, len?: number): Task<void> | Declined {
    const [path, size] = [systemPath(given), length(len)]
    return NO_DESCRIPTORS || (() => whileOpen([path, constants.O_RDWR], (fd) => run(ops.ftruncate(fd, size))))
  },

  unlink: withSystemPaths(ops.unlink),
  utimes: (path: Path, atime: unknown, mtime: unknown) => ops.utime(systemPath(path), seconds(atime), seconds(mtime)),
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

/** By `process.cwd`, which a test may have stubbed. */
const absolute = (path: string) => (isAbsolute(path) ? path : `${process.cwd()}/${path}`)

/** `fs.realpath` walks the path itself. Where realpath(3) succeeds, the result is the same. */
export function lexicalRealpath(given: Path, options?: unknown): Task<string | Buffer> | Declined {
  if (OWN_WAY) return OWN_WAY
  const written = `${readPath(given)}`
  // From version 26, Node goes up from where a link leads, as the kernel does.
  const direct = ops.realpath(NODE_MAJOR < 26 ? resolve(written) : absolute(written), readOptions(options))
  return (nodes) => orElse(run<string | Buffer>(direct), nodes)
}
