// The operations that take the same arguments in node:fs and node:fs/promises.
import type { Stats } from 'node:fs'
import { resolve } from 'node:path'
import binding = require('../../bridge/binding.js')
import { invalidType, invalidValue } from '../../arguments/errors.js'
import { constants, type Path, readFd, readMode, readPath } from '../../arguments/files.js'
import { fsOperations as ops, onFd, onPath } from '../../fs/operations.js'
import { decodeListing } from '../../bridge/replies.js'
import type { Operation } from '../../requests/operation.js'
import {
  checkAbortSignal,
  checkBoolean,
  checkInteger,
  checkObject,
  checkOneOf,
  UINT32_MAX,
} from '../../arguments/validate.js'
import { NODE_MAJOR } from '../builtins.js'
import { open, whileOpen } from './descriptors.js'
import { refusal } from './errors.js'
import { booleanOption, type CommonOptions, readOptions } from './options.js'
import { toBigIntStats, toDirents, toStatFs, toStats } from './results.js'
import { abortable, run, type Task, unless } from './run.js'

const { MAX_SAFE_INTEGER } = Number

type StatArguments = { bigint?: boolean; signal?: AbortSignal } | null | undefined

const statsDecoder = (options: StatArguments) => (options?.bigint ? toBigIntStats : toStats) as typeof toStats

function statTask(operation: Operation<Stats>, options: StatArguments): Task<Stats> {
  checkAbortSignal(options?.signal, 'options.signal')
  return abortable(operation, options?.signal)
}

function seconds(time: unknown, name: string): number {
  if (typeof time === 'string' && !Number.isNaN(Number(time))) return Number(time)
  if (Number.isFinite(time)) return (time as number) < 0 ? Date.now() / 1000 : (time as number)
  if (process.getBuiltinModule('node:util').types.isDate(time)) return time.getTime() / 1000
  throw invalidType(name, 'an instance of Date or an Time in seconds', time)
}

/** As libuv reads Node's values: an invalid date is no change, and infinity is now. */
function times(atime: unknown, mtime: unknown) {
  const convert = (time: number) => (Number.isNaN(time) ? 'omit' : Number.isFinite(time) ? time : 'now')
  return [convert(seconds(atime, 'atime')), convert(seconds(mtime, 'mtime'))] as const
}

function length(value: unknown = 0): number {
  checkInteger(value, 'len', -MAX_SAFE_INTEGER, MAX_SAFE_INTEGER)
  return Math.max(value, 0)
}

let hasWarned = false

function template(prefix: Path): string | Buffer {
  const path = readPath(prefix, 'prefix')
  if (!hasWarned && `${path}`.endsWith('X')) {
    hasWarned = true
    // Node's wording, which programs filter on.
    process.emitWarning(
      'mkdtemp() templates ending with X are not portable. For details see: https://nodejs.org/api/fs.html',
    )
  }
  return typeof path === 'string' ? `${path}XXXXXX` : Buffer.concat([path, Buffer.from('XXXXXX')])
}

export function mkstemp(prefix: Path, options?: unknown) {
  return ops.mkstemp(template(prefix), Buffer.isBuffer(prefix) ? { encoding: 'buffer' } : readOptions(options))
}

/** With `withFileTypes`, Node enters symlinks from a version that differs between its two modules. */
export const readdirOf =
  (followsFrom: number) =>
  (given: Path, value?: unknown): Operation<unknown[]> => {
    const options = readOptions(value)
    const [path, encoding, recursive] = [readPath(given), options.encoding || 'utf8', options.recursive ?? false]
    checkBoolean(recursive, 'options.recursive')
    const decode = (bytes: Buffer) =>
      options.withFileTypes ? toDirents(bytes, path, encoding) : decodeListing(bytes, encoding).names
    if (!recursive) return onPath('scandir', binding.fsScandir, decode, path)
    return onPath(
      'scandir',
      binding.fsScandirRecursive,
      decode,
      path,
      !options.withFileTypes || NODE_MAJOR >= followsFrom,
    )
  }

export function copyMode(mode: unknown): binding.CopyOptions {
  const bits = mode ?? 0
  checkInteger(bits, 'mode', 0, 7)
  const { COPYFILE_EXCL: excl, COPYFILE_FICLONE: clone, COPYFILE_FICLONE_FORCE: force } = constants
  return { excl: (bits & excl) > 0, ficlone: (bits & clone) > 0, ficloneForce: (bits & force) > 0 }
}

function readRetries(options: CommonOptions): { maxRetries: number; retryDelay: number } {
  const { maxRetries = 0, retryDelay = 100 } = options
  checkInteger(retryDelay, 'options.retryDelay')
  checkInteger(maxRetries, 'options.maxRetries', 0, UINT32_MAX)
  return { maxRetries, retryDelay }
}

const PASSING_FAILURES = ['EBUSY', 'EMFILE', 'ENFILE', 'ENOTEMPTY', 'EPERM']

async function removeTree(path: string | Buffer, { maxRetries, retryDelay }: ReturnType<typeof readRetries>) {
  const removal = onPath('rmdir', binding.fsRemoveTree, () => true, path)
  for (let retry = 1; retry <= maxRetries; retry++) {
    if (await unless(removal, 'ENOENT', ...PASSING_FAILURES)) return
    await process.getBuiltinModule('node:timers/promises').setTimeout(retry * retryDelay)
  }
  await unless(removal, 'ENOENT')
}

export const pathTasks = {
  access: (path: Path, mode?: number) => ops.access(path, mode ?? 0),
  chmod: ops.chmod,
  chown: ops.chown,
  copyFile: (src: Path, dest: Path, mode?: number) => ops.copyfile(src, dest, copyMode(mode)),
  lchown: ops.lchown,
  link: ops.link,
  lstat: (path: Path, options?: StatArguments) =>
    statTask(onPath('lstat', binding.fsLstat, statsDecoder(options), readPath(path)), options),
  lutimes: (path: Path, atime: unknown, mtime: unknown) => ops.lutime(readPath(path), ...times(atime, mtime)),

  mkdir(path: Path, given?: number | string | { recursive?: unknown; mode?: unknown }): Task<string | void> {
    const isMode = typeof given === 'number' || typeof given === 'string'
    const { recursive = false, mode } = isMode ? { mode: given } : (given ?? {})
    checkBoolean(recursive, 'options.recursive')
    const bits = readMode(mode, isMode ? 'mode' : 'options.mode', 0o777)
    if (!recursive) return ops.mkdir(path, bits)
    const firstMade = (reply: Buffer | number) => (reply === 0 ? undefined : reply.toString())
    return onPath('mkdir', binding.fsMkdirAll, firstMade, readPath(path), bits)
  },

  mkdtemp: (prefix: Path, options?: unknown) => ops.mkdtemp(template(prefix), readOptions(options)),

  readdir: readdirOf(22),
  readlink: (path: Path, options?: unknown) => ops.readlink(path, readOptions(options)),
  realpath: (path: Path, options?: unknown) => ops.realpath(path, readOptions(options)),
  rename: ops.rename,

  rm(given: Path, options: CommonOptions = {}): Task<void> {
    const path = readPath(given)
    checkObject(options, 'options')
    const [force, recursive, retries] = [
      booleanOption(options, 'force'),
      booleanOption(options, 'recursive'),
      readRetries(options),
    ]
    return async () => {
      const stats = await unless(pathTasks.lstat(path), ...(force ? ['ENOENT'] : []))
      if (!stats) return
      if (!stats.isDirectory()) return unless(ops.unlink(path), 'ENOENT')
      if (!recursive) throw refusal('ERR_FS_EISDIR', 'rm', 'is a directory', `${path}`)
      await removeTree(path, retries)
    }
  },

  rmdir(given: Path, options: CommonOptions = {}): Task<void> {
    const path = readPath(given)
    checkObject(options, 'options')
    if (options.recursive !== undefined && NODE_MAJOR >= 25) {
      throw invalidValue('options.recursive', options.recursive, 'is no longer supported')
    }
    const retries = readRetries(options)
    if (!booleanOption({ recursive: options.recursive ?? false }, 'recursive')) return ops.rmdir(path)
    return async () =>
      (await run(pathTasks.lstat(path))).isDirectory() ? removeTree(path, retries) : run(ops.rmdir(path))
  },

  stat(path: Path, options?: StatArguments & { throwIfNoEntry?: boolean }): Task<Stats | undefined> {
    const task = statTask(onPath('stat', binding.fsStat, statsDecoder(options), readPath(path)), options)
    // Before Node 25, only the synchronous calls know this option.
    return options?.throwIfNoEntry === false && NODE_MAJOR >= 25 ? () => unless(task, 'ENOENT', 'ENOTDIR') : task
  },

  statfs: (path: Path, options?: StatArguments) =>
    onPath('statfs', binding.fsStatfs, (words) => toStatFs(words, Boolean(options?.bigint)), readPath(path)),

  symlink(target: Path, path: Path, type?: unknown) {
    checkOneOf(type, 'type', ['dir', 'file', 'junction', null, undefined])
    return ops.symlink(target, path)
  },

  truncate(path: Path, len?: number): Task<void> {
    const [size, opening] = [length(len), open(path, 'r+')]
    return () => whileOpen(opening, (fd) => run(ops.ftruncate(fd, size)))
  },

  unlink: ops.unlink,
  utimes: (path: Path, atime: unknown, mtime: unknown) => ops.utime(readPath(path), ...times(atime, mtime)),
}

export const fdTasks = {
  fchmod: ops.fchmod,
  fchown: ops.fchown,
  fdatasync: ops.fdatasync,
  fstat: (fd: number, options?: StatArguments) =>
    statTask(onFd('fstat', binding.fsFstat, statsDecoder(options), readFd(fd)), options),
  fsync: ops.fsync,
  ftruncate: (fd: number, len?: number) => ops.ftruncate(fd, length(len)),
  futimes: (fd: number, atime: unknown, mtime: unknown) => ops.futime(fd, ...times(atime, mtime)),
}

/**
 * `fs.realpath` resolves `..` before symlinks, names the part that is missing, and ends at a pipe or socket that has
 * no path. realpath(3) gives the same result in every other case.
 */
export function lexicalRealpath(given: Path, options?: unknown): Task<string | Buffer> {
  const { encoding = 'utf8' } = readOptions(options)
  const text = given instanceof URL || typeof given === 'string' || given instanceof Uint8Array ? given : String(given)
  const written = `${readPath(text)}`
  // From version 26, Node goes up from where a link leads, as the kernel does.
  const path = NODE_MAJOR < 26 ? resolve(written) : written.startsWith('/') ? written : `${process.cwd()}/${written}`
  const walk = async (parts: string[]): Promise<string> => {
    let current = '/'
    for (let part; (part = parts.shift()) !== undefined;) {
      const next = resolve(current, part)
      if (!(await run(pathTasks.lstat(next))).isSymbolicLink()) {
        current = next
        continue
      }
      const target = (await run(pathTasks.stat(next)))!
      const linked = resolve(current, await run(ops.readlink(next)))
      if ((target.isFIFO() || target.isSocket()) && /:\[\d+\]$/.test(linked)) return linked
      return walk([...linked.split('/'), ...parts])
    }
    return current
  }
  return async () => {
    const direct = await run(ops.realpath(path, { encoding })).catch(() => undefined)
    if (direct !== undefined) return direct
    const bytes = Buffer.from(await walk(path.split('/')))
    return encoding === 'buffer' ? bytes : bytes.toString(encoding ?? 'utf8')
  }
}
