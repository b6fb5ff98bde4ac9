import { duplicateDescriptor } from '../bridge/binding.js'
import { check } from '../bridge/error.js'
import type { Handle } from '../handles/handle.js'

/** The getter by which our sockets and servers give their handle, while they have one. */
export const HANDLE = Symbol('uvium.handle')

/** Undefined for what is none of ours. */
export const handleOf = (owner: unknown): Handle | undefined => (Object(owner) as { [HANDLE]?: Handle })[HANDLE]

/** A new descriptor for one of our sockets or servers. Undefined for anything else. */
export function copyDescriptor(owner: object): number | undefined {
  const handle = handleOf(owner)
  return handle && check(duplicateDescriptor(handle.fileno()), 'dup')
}
