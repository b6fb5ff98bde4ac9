// Errors in the shapes that Node gives them.
import { errName, UvError, withoutStack } from '../bridge/error.js'

/** "read ECONNRESET" */
export function errnoError(errno: number, syscall: string): NodeJS.ErrnoException {
  return Object.assign(new Error(`${syscall} ${errName(errno)}`), { errno, code: errName(errno), syscall })
}

/** The same from the loop. Node's has one frame then, and a stream formats every frame of its error. */
export const loopError = (errno: number, syscall: string): NodeJS.ErrnoException =>
  withoutStack(() => errnoError(errno, syscall), 1)

/** The error number of what a handle threw. Anything else is thrown on. */
export function errnoOf(error: unknown): number {
  if (error instanceof UvError) return error.errno
  throw error
}

/** Runs a handle operation, and returns 0 or its error number. */
export function statusOf(operation: () => unknown): number {
  try {
    operation()
    return 0
  } catch (error) {
    return errnoOf(error)
  }
}

/** Its message is the reason. */
export class LeftToNode extends Error {}

/** Why work is left to Node when our own start of it has thrown. Node then fails in its own way, if it does. */
export function reasonOf(error: unknown): string {
  if (error instanceof LeftToNode) return error.message
  return error instanceof UvError ? `starting it failed with ${error.code}` : 'uvium does not take these arguments'
}
