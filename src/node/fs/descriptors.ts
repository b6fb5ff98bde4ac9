// Opening and closing. In a Worker both are Node's, which keeps a list of the Worker's descriptors and closes them when
// it ends. One that we opened would leak then, and one that we closed would be closed again.
import { close as nodesClose, open as nodesOpen } from 'node:fs'
import { promisify } from 'node:util'
import { orElse } from '../../bridge/promises.js'
import { fsOperations as ops } from '../../fs/operations.js'
import { isMainThread } from '../internals/main-thread.js'
import { run } from './run.js'

const open = (path: string | Buffer, flags: number, mode?: number) =>
  isMainThread ? run(ops.open(path, flags, mode)) : promisify(nodesOpen)(path, flags, mode)

const close = (fd: number) => (isMainThread ? run(ops.close(fd)) : promisify(nodesClose)(fd))

/** Opens a file for the length of `use`. */
export const whileOpen = async <T>(opening: Parameters<typeof open>, use: (fd: number) => Promise<T>): Promise<T> =>
  thenClose(await open(...opening), use)

/** Closes a file after `use`. */
export async function thenClose<T>(fd: number, use: (fd: number) => Promise<T>): Promise<T> {
  let result
  try {
    result = await use(fd)
  } catch (error) {
    // The first failure is the one that explains the second.
    await orElse(close(fd), () => {})
    throw error
  }
  await close(fd)
  return result
}
