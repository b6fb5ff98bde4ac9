import binding = require('../bridge/binding.js')
import { checkInteger, INT32_MAX } from '../arguments/validate.js'

/** Nanoseconds on the monotonic clock, from an arbitrary start. */
export const hrtime: () => bigint = binding.hrtime

/** uvium's version. */
export const version: string = binding.VERSION

/** Finds out which kind of handle suits a descriptor. */
export function guessHandle(fd: number): ReturnType<typeof binding.guessHandle> {
  checkInteger(fd, 'fd', -INT32_MAX)
  return binding.guessHandle(fd)
}
