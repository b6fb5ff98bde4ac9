// What a TCP socket's handle has beyond a Unix socket's.
import binding = require('../../bridge/binding.js')
import { errorCodes } from '../../bridge/error.js'
import { SocketHandle } from './socket-handle.js'

/** Node tells a TCP socket from a Unix one by whether its handle has these. */
export class TcpSocketHandle extends SocketHandle {
  #tcp<T>(call: (tcp: binding.NativeTcp) => T): T | number {
    return this.closing ? errorCodes.EBADF : call(new binding.NativeTcp(this.loop.bridge.key, this.id))
  }

  getsockname(into: object): number {
    return fillAddress(
      into,
      this.#tcp((tcp) => tcp.sockname()),
    )
  }

  getpeername(into: object): number {
    return fillAddress(
      into,
      this.#tcp((tcp) => tcp.peername()),
    )
  }

  setNoDelay(enable: boolean): number {
    return binding.tcpNodelay(this.loop.bridge.key, this.id, enable)
  }

  /** libuv turns it on before it looks at the timings, so without a delay the system's hold. */
  setKeepAlive(enable: boolean, delay = 0, interval = 1, count = 10): number {
    const natural = (value: number) => Math.max(value | 0, 0)
    const timings = [natural(delay), natural(interval), natural(count)] as const
    return this.#tcp((tcp) => (enable && tcp.enableKeepalive()) || tcp.keepalive(enable, ...timings))
  }

  getTypeOfService(): number {
    return this.#tcp((tcp) => tcp.typeOfService())
  }

  setTypeOfService(value: number): number {
    return Math.min(
      0,
      this.#tcp((tcp) => tcp.typeOfService(value)),
    )
  }
}

function fillAddress(into: object, found: binding.SocketAddress | number): number {
  if (typeof found === 'number') return found
  Object.assign(into, { address: found.host, family: found.family === 'ipv4' ? 'IPv4' : 'IPv6', port: found.port })
  return 0
}
