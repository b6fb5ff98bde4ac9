import type { BigIntStats, CopyOptions } from 'node:fs'
import { dirname, isAbsolute, join, resolve } from 'node:path'
import { codedError } from '../../arguments/errors.js'
import { type Path, readPath } from '../../arguments/files.js'
import { fsOperations as ops } from '../../fs/operations.js'
import { checkFunction, checkObject } from '../../arguments/validate.js'
import { refusal } from './errors.js'
import { booleanOption } from './options.js'
import { run, type Task, unless } from './run.js'
import { copyMode, pathTasks } from './tasks.js'

type Settings = ReturnType<typeof readSettings>

function readSettings(options: CopyOptions = {}) {
  checkObject(options, 'options')
  const settings = {
    dereference: booleanOption(options, 'dereference'),
    errorOnExist: booleanOption(options, 'errorOnExist'),
    force: booleanOption(options, 'force', true),
    preserveTimestamps: booleanOption(options, 'preserveTimestamps'),
    recursive: booleanOption(options, 'recursive'),
    verbatimSymlinks: booleanOption(options, 'verbatimSymlinks'),
    mode: copyMode(options.mode),
    filter: options.filter,
  }
  if (settings.dereference && settings.verbatimSymlinks) {
    const message = 'Option "dereference" cannot be used in combination with option "verbatimSymlinks"'
    throw codedError('ERR_INCOMPATIBLE_OPTION_PAIR', message, TypeError)
  }
  if (settings.filter !== undefined) checkFunction(settings.filter, 'options.filter')
  return settings
}

const inspect = (path: string, follow: boolean) =>
  pathTasks[follow ? 'stat' : 'lstat'](path, { bigint: true }) as Task<unknown> as Task<BigIntStats>
const isSame = (one: BigIntStats, other?: BigIntStats) => one.ino === other?.ino && one.dev === other.dev
const isWithin = (outer: string, inner: string) => join(resolve(inner), '/').startsWith(join(resolve(outer), '/'))
const invalid = (message: string, dest: string) => refusal('ERR_FS_CP_EINVAL', 'cp', message, dest)
const exists = (dest: string) => refusal('ERR_FS_CP_EEXIST', 'cp', `${dest} already exists`, dest)

function checkPair(src: string, dest: string, source: BigIntStats, old?: BigIntStats): void {
  if (isSame(source, old)) throw invalid('src and dest cannot be the same', dest)
  if (old && source.isDirectory() && !old.isDirectory()) {
    throw refusal(
      'ERR_FS_CP_DIR_TO_NON_DIR',
      'cp',
      `cannot overwrite non-directory ${dest} with directory ${src}`,
      dest,
    )
  }
  if (old?.isDirectory() && !source.isDirectory()) {
    throw refusal(
      'ERR_FS_CP_NON_DIR_TO_DIR',
      'cp',
      `cannot overwrite directory ${dest} with non-directory ${src}`,
      dest,
    )
  }
  if (source.isDirectory() && isWithin(src, dest)) throw intoItself(src, dest)
}

const intoItself = (src: string, dest: string) => invalid(`cannot copy ${src} to a subdirectory of self ${dest}`, dest)

/** A symlink among the destination's parents may lead back into the source. */
async function prepareParent(src: string, dest: string, source: BigIntStats): Promise<void> {
  for (let parent = dirname(resolve(dest)); parent !== '/'; parent = dirname(parent)) {
    if (isSame(source, await unless(inspect(parent, true), 'ENOENT'))) throw intoItself(src, dest)
  }
  await run(pathTasks.mkdir(dirname(dest), { recursive: true }))
}

async function copy(src: string, dest: string, settings: Settings, isRoot: boolean): Promise<void> {
  if (settings.filter && !(await settings.filter(src, dest))) return
  const source = await run(inspect(src, settings.dereference))
  const old = await unless(inspect(dest, settings.dereference), 'ENOENT')
  checkPair(src, dest, source, old)
  if (isRoot) await prepareParent(src, dest, source)
  if (source.isSymbolicLink()) return copyLink(src, dest, old, settings)
  if (source.isSocket()) throw refusal('ERR_FS_CP_SOCKET', 'cp', `cannot copy a socket file: ${dest}`, dest)
  if (source.isFIFO()) throw refusal('ERR_FS_CP_FIFO_PIPE', 'cp', `cannot copy a FIFO pipe: ${dest}`, dest)

  if (source.isDirectory()) {
    if (!settings.recursive) throw refusal('ERR_FS_EISDIR', 'cp', `${src} is a directory (not copied)`, src)
    if (old && settings.errorOnExist && !settings.force) throw exists(dest)
    if (!old) await run(ops.mkdir(dest))
    for (const { name } of await run(ops.scandir(src))) await copy(join(src, name), join(dest, name), settings, false)
    if (!old) await run(ops.chmod(dest, Number(source.mode)))
  } else {
    if (old && !settings.force) {
      if (settings.errorOnExist) throw exists(dest)
      return
    }
    if (old) await run(ops.unlink(dest))
    await run(ops.copyfile(src, dest, settings.mode))
  }
  if (settings.preserveTimestamps) {
    // Reading the source has changed its access time.
    const { atimeNs, mtimeNs } = await run(inspect(src, true))
    await run(ops.utime(dest, atimeNs, mtimeNs))
  }
}

async function copyLink(src: string, dest: string, old: BigIntStats | undefined, settings: Settings): Promise<void> {
  let target = await run(ops.readlink(src))
  if (!settings.verbatimSymlinks && !isAbsolute(target)) target = resolve(dirname(src), target)
  if (old?.isSymbolicLink()) {
    const oldTarget = resolve(dirname(dest), await run(ops.readlink(dest)))
    if ((await unless(inspect(src, true), 'ENOENT'))?.isDirectory()) {
      if (isWithin(target, oldTarget))
        throw invalid(`cannot copy ${target} to a subdirectory of self ${oldTarget}`, dest)
      if (isWithin(oldTarget, target)) {
        throw refusal('ERR_FS_CP_SYMLINK_TO_SUBDIRECTORY', 'cp', `cannot overwrite ${oldTarget} with ${target}`, dest)
      }
    }
    await run(ops.unlink(dest))
  }
  await run(ops.symlink(target, dest))
}

export function cp(src: Path, dest: Path, options?: CopyOptions): Task<void> {
  const settings = readSettings(options)
  const [from, to] = [`${readPath(src, 'src')}`, `${readPath(dest, 'dest')}`]
  return () => copy(from, to, settings, true)
}
