import * as binding from '../../index.js'

/** Nanoseconds on the monotonic clock, from an arbitrary start. */
export const hrtime: () => bigint = binding.hrtime

/** uvium's version. */
export const version: string = binding.VERSION
