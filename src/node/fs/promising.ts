// Our side of node:fs/promises's calls. It is loaded at the first of them.
import { chain } from '../../bridge/promises.js'
import { declineOnPath } from './bulk.js'
import { hasMovedAllFileHandles, moveFileHandle } from './file-handle.js'
import { type File, readFile, writeFile } from './contents.js'
import { copyTree } from './copy-tree.js'
import { NO_DESCRIPTORS } from './descriptors.js'
import { descriptorIn, leavingWithPromise } from './leaving.js'
import { copyOfArguments, type Options, readOptions } from './options.js'
import { transfers } from './read-write.js'
import { readdirOf } from './readdir.js'
import { Declined, eachOf, leaveToNode, type MakeTask, run, type Task } from './run.js'
import type { Call } from './stand-in.js'
import { systemPath } from './system-path.js'
import { fdTasks, pathTasks } from './tasks.js'
import { watchCall } from './watch-calls.js'

const withPromise =
  (make: MakeTask): Call =>
  (args, nodes) => {
    const task = declineOnPath() ?? make(...(args as never[]))
    if (task instanceof Declined) return task
    if (typeof task !== 'function') return run(task)
    const kept = copyOfArguments(args)
    return run(task, () => nodes(...kept) as Promise<unknown>)
  }

/** Not left to `systemPath`, whose error would cost more than the call. */
const BY_HANDLE = new Declined('it is given a FileHandle')

const byPath =
  (make: (path: File, ...args: unknown[]) => Task<unknown> | Declined) =>
  (file: unknown, ...args: unknown[]) =>
    descriptorIn(file) === undefined ? make(systemPath(file), ...args) : BY_HANDLE

const writer = (flag: 'w' | 'a') => byPath((path, data, options) => writeFile(path, data, options, flag))

const tasks = {
  ...pathTasks,
  appendFile: writer('a'),
  cp: copyTree,
  readdir: readdirOf('promise'),
  readFile: byPath(readFile),
  writeFile: writer('w'),
}

const transfer =
  (name: keyof typeof transfers, countKey: string, bufferKey: string) =>
  (fd: number, ...args: unknown[]) => {
    const operation = transfers[name](fd, args)
    if (operation instanceof Declined) return operation
    const decode = (reply: Buffer & number) => ({
      __proto__: null,
      [countKey]: operation.decode(reply, false),
      [bufferKey]: args[0],
    })
    return { syscall: operation.syscall, start: operation.start, decode }
  }

/** Node checks `flush` for a `FileHandle`, but does not obey it. */
function writeThrough(fd: number, data: unknown, options?: unknown) {
  const flushes = (options as Options | undefined)?.flush === true
  return writeFile(
    fd,
    data,
    flushes ? { ...readOptions(options, 'flag', 'flush', 'mode'), flush: false } : options,
    'w',
  )
}

/** The methods of a `FileHandle`, each with the name of its function in node:fs. */
const methods: Record<string, [string, MakeTask]> = {
  appendFile: ['appendFile', writeThrough],
  chmod: ['fchmod', fdTasks.fchmod],
  chown: ['fchown', fdTasks.fchown],
  datasync: ['fdatasync', fdTasks.fdatasync],
  read: ['read', transfer('read', 'bytesRead', 'buffer')],
  readFile: ['readFile', readFile],
  readv: ['readv', transfer('readv', 'bytesRead', 'buffers')],
  stat: ['fstat', fdTasks.fstat],
  sync: ['fsync', fdTasks.fsync],
  truncate: ['ftruncate', fdTasks.ftruncate],
  utimes: ['futimes', fdTasks.futimes],
  write: ['write', transfer('write', 'bytesWritten', 'buffer')],
  writeFile: ['writeFile', writeThrough],
  writev: ['writev', transfer('writev', 'bytesWritten', 'buffers')],
}

const leaveOpen = leavingWithPromise('open').leave

export const calls: Record<string, Call> = {
  ...eachOf<MakeTask>(tasks, withPromise, leavingWithPromise),
  open(args, nodes, self) {
    leaveToNode('open', 'a FileHandle is its own')
    const opened = leaveOpen(args, nodes, self) as Promise<object>
    return hasMovedAllFileHandles() || NO_DESCRIPTORS
      ? opened
      : chain(opened, (handle) => moveFileHandle(handle, methods))
  },
  watch: watchCall('watchAsIterator'),
}
