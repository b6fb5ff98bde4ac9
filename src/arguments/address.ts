import type { SocketAddress } from '../bridge/binding.js'
import { checkInteger, checkObject, checkString } from './validate.js'

export type { SocketAddress }

/** An IP version. */
export type Family = SocketAddress['family']

/** A numeric IP address and a port. Names are not resolved. */
export type Endpoint = Pick<SocketAddress, 'host' | 'port'>

/** @internal Reads each property once, and returns them as an error would name them. */
export function readEndpoint(endpoint: Endpoint): { address: string; port: number } {
  checkObject(endpoint, 'options')
  const { host, port } = endpoint
  checkString(host, 'options.host')
  checkInteger(port, 'options.port', 0, 65535)
  return { address: host, port }
}
