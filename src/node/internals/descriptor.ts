// The descriptor of one of Node's handles.
import { referencedHostSockets } from '../../bridge/binding.js'
import { check, errorCodes } from '../../bridge/error.js'

export interface HasDescriptor {
  readonly fd: number
  hasRef(): boolean
  ref(): void
  unref(): void
}

/** On Windows `fd` is -1. Of all the sockets of Node's loop, the handle's is then the one that `unref` affects. */
export function descriptorOf(handle: HasDescriptor): number {
  if (handle.fd >= 0) return handle.fd
  const hadRef = handle.hasRef()
  handle.unref()
  const others = new Set(referencedHostSockets())
  handle.ref()
  const socket = referencedHostSockets().find((one) => !others.has(one))
  if (!hadRef) handle.unref()
  // A named pipe's server is a set of instances, which two loops cannot share.
  return check(socket ?? errorCodes.ENOTSOCK, 'dup')
}
