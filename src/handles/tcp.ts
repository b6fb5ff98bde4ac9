import { type AddressFamily, NativeTcp, tcpInit, tcpNodelay } from '../bridge/binding.js'
import { type Endpoint, type Family, readEndpoint, type SocketAddress } from '../arguments/address.js'
import { check } from '../bridge/error.js'
import { type Loop, loopAndOptions } from './loop.js'
import { type StatusCallback, Stream } from './stream.js'
import {
  checkBoolean,
  checkInteger,
  checkOneOf,
  checkOptionalCallback,
  flag,
  INT32_MAX,
} from '../arguments/validate.js'

/** Options of `new Tcp()`. */
export interface TcpOptions {
  /** Makes the socket at once. Without it, the first `bind`, `connect` or `listen` does. */
  family?: Family
}

/** Options of `Tcp.bind`. */
export interface TcpBindOptions extends Endpoint {
  /** Refuse IPv4 connections on an IPv6 address. */
  ipv6Only?: boolean
  /** Share the port with other sockets that ask the same; the kernel spreads connections over them. */
  reusePort?: boolean
}

/** A TCP server or connection. */
export class Tcp extends Stream {
  #native: NativeTcp | undefined

  constructor(options?: TcpOptions)
  constructor(loop: Loop | undefined, options?: TcpOptions)
  constructor(first?: Loop | TcpOptions, second?: TcpOptions) {
    const [loop, { family }] = loopAndOptions(first, second)
    if (family !== undefined) checkOneOf(family, 'options.family', ['ipv4', 'ipv6'])
    super(loop)
    this.init((key) => check(tcpInit(key, this.id, family as AddressFamily | undefined), 'socket'))
  }

  override get type(): 'tcp' {
    return 'tcp'
  }

  /** Takes over a socket, and makes it non-blocking. If this throws, the caller still owns it. */
  open(fd: number): this {
    checkInteger(fd, 'fd')
    check(this.#tcp('open').open(fd), 'open')
    this.opened()
    return this
  }

  /** Binds to an address. EADDRINUSE is reported later, by `listen`, `connect` or `getsockname`. */
  bind(options: TcpBindOptions): this {
    const local = readEndpoint(options)
    const [ipv6Only, reusePort] = [flag(options, 'ipv6Only'), flag(options, 'reusePort')]
    check(this.#tcp('bind').bind(local.address, local.port, ipv6Only, reusePort), 'bind', local)
    this.boundTo = local
    return this
  }

  /** Connects. Writes made meanwhile wait for the connection. */
  connect(endpoint: Endpoint, callback: StatusCallback): this {
    const peer = readEndpoint(endpoint)
    this.connectWith(peer, callback, () => this.#tcp('connect').connect(peer.address, peer.port))
    return this
  }

  override accept(): Tcp {
    return this.acceptAs(() => new Tcp(this.loop), 'tcp')
  }

  /** With true, sends small writes at once (turns Nagle's algorithm off). */
  nodelay(enable: boolean): this {
    checkBoolean(enable, 'enable')
    check(tcpNodelay(this.peek('nodelay'), this.id, enable), 'nodelay')
    return this
  }

  /** Probes a silent peer after `delay` seconds, `count` times, `interval` seconds apart. Under 1, each is EINVAL. */
  keepalive(enable: boolean, delay = 0, interval = 1, count = 10): this {
    checkBoolean(enable, 'enable')
    const [idle, gap, probes] = Object.entries({ delay, interval, count }).map(([name, value]) => {
      checkInteger(value, name, -INT32_MAX)
      return Math.max(value, 0)
    })
    check(this.#tcp('keepalive').keepalive(enable, idle, gap, probes), 'keepalive')
    return this
  }

  /** With false, accepts one connection per iteration, which spreads them better over processes that share a socket. */
  simultaneousAccepts(enable: boolean): this {
    checkBoolean(enable, 'enable')
    this.#tcp('simultaneousAccepts').simultaneousAccepts(enable)
    return this
  }

  /** Sets the type-of-service byte (IPv6: traffic class) of outgoing packets, if one is given, and returns it. */
  typeOfService(value?: number): number {
    if (value !== undefined) checkInteger(value, 'value', 0, 255)
    return check(this.#tcp('typeOfService').typeOfService(value), 'typeOfService')
  }

  /** The local address. */
  getsockname(): SocketAddress {
    return check(this.#tcp('getsockname').sockname(), 'getsockname')
  }

  /** The peer's address. */
  getpeername(): SocketAddress {
    return check(this.#tcp('getpeername').peername(), 'getpeername')
  }

  /** Closes the connection with a reset. Throws EINVAL while a shutdown is under way. */
  closeReset(callback?: () => void): void {
    checkOptionalCallback(callback)
    this.flushWrites()
    check(this.#tcp('closeReset').reset(), 'closeReset')
    this.close(callback)
  }

  #tcp(syscall: string): NativeTcp {
    const key = this.peek(syscall)
    return (this.#native ??= new NativeTcp(key, this.id))
  }
}
