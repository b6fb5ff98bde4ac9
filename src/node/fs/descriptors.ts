// Opening and closing. In a Worker both are Node's, which keeps a list of the Worker's descriptors and closes them when
// it ends. One that we opened would leak then, and one that we closed would be closed again.
import { promisify } from 'node:util'
import { isMainThread } from 'node:worker_threads'
import type { OpenFlags, Path } from '../../arguments/files.js'
import { fsOperations as ops } from '../../fs/operations.js'
import { original } from '../builtins.js'
import { run, runSync, type Task } from './run.js'

const nodeFs = original('fs')

export function open<T = number>(path: Path, flags?: OpenFlags, mode?: number, wrap?: (fd: number) => T): Task<T> {
  const opening = ops.open(path, flags, mode)
  const decode = wrap ?? ((fd: number) => fd as T)
  if (isMainThread) return { ...opening, decode }
  return () => promisify(nodeFs.open)(path as string, flags ?? 'r', mode).then(decode)
}

export function close(fd: number): Task<void> {
  const closing = ops.close(fd)
  return isMainThread ? closing : () => promisify(nodeFs.close)(fd)
}

/** The exports that open descriptors in other ways, for the threads in which they may be ours. */
export const onMainThread = <T extends object>(exports: T): Partial<T> => (isMainThread ? exports : {})

/** Opens a file for the length of `use`. */
export async function whileOpen<T>(opening: Task<number>, use: (fd: number) => Promise<T>): Promise<T> {
  const fd = await run(opening)
  let result
  try {
    result = await use(fd)
  } catch (error) {
    // The first failure is the one that explains the second.
    await run(close(fd)).catch(() => {})
    throw error
  }
  await run(close(fd))
  return result
}

const forgotten = new FinalizationRegistry<number>((fd) => {
  try {
    if (isMainThread) runSync(ops.close(fd))
    else nodeFs.closeSync(fd)
    process.emitWarning(`Closing file descriptor ${fd} on garbage collection`)
  } catch {
    // The program has closed it by its number.
  }
})

/** Keeps a forgotten `owner` from leaking its descriptor. */
export function closeWhenCollected(owner: object, fd: number): void {
  forgotten.register(owner, fd, owner)
}

export function stopGuarding(owner: object): void {
  forgotten.unregister(owner)
}
