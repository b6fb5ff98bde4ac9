// Descriptors that a call opens for its own steps.
import { orElse } from '../../bridge/promises.js'
import { fsOperations as ops } from '../../fs/operations.js'
import { isMainThread } from '../internals/main-thread.js'
import { Declined, run } from './run.js'

/**
 * When a Worker ends, nobody would close a descriptor of ours. Node closes its own, some before we hear of the end, and
 * our calls on them could then reach other files.
 */
export const NO_DESCRIPTORS = !isMainThread && new Declined("Node closes a Worker's files when it ends")

const close = (fd: number) => run(ops.close(fd))

/** Opens a file for the length of `use`. */
export const whileOpen = async <T>(opening: Parameters<typeof ops.open>, use: (fd: number) => Promise<T>): Promise<T> =>
  thenClose(await run(ops.open(...opening)), use)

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
