import { duplicateDescriptor } from '../handles/binding.js'
import { check } from '../handles/error.js'
import type { Handle } from '../handles/handle.js'

/** The getter by which our sockets and servers give their handle, while they have one. */
export const HANDLE = Symbol('uvium.handle')

/** A new descriptor for one of our sockets or servers. Undefined for anything else. */
export function copyDescriptor(owner: object): number | undefined {
  const handle = (owner as { [HANDLE]?: Handle })[HANDLE]
  return handle && check(duplicateDescriptor(handle.fileno()), 'dup')
}
