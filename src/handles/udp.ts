import { Buffer } from 'node:buffer'
import binding = require('../bridge/binding.js')
import { type Endpoint, type Family, readEndpoint, type SocketAddress } from '../arguments/address.js'
import { invalidType } from '../arguments/errors.js'
import { DatagramStage, HEADER_SIZE, headerOf, isTruncated, NO_ADDRESS, pack, senderOf } from '../bridge/datagrams.js'
import { HandleRequest, type Request, RequestQueue } from '../bridge/request.js'
import type { Bytes } from '../bridge/write-stage.js'
import { checkBytes, encode, ownBytes, partsOf, type WriteData } from '../arguments/bytes.js'
import { check, errorCodes, errorOrNull, UvError } from '../bridge/error.js'
import { Handle } from './handle.js'
import { type Loop, loopAndOptions } from './loop.js'
import type { StatusCallback } from './stream.js'
import {
  checkBoolean,
  checkFunction,
  checkInteger,
  checkObject,
  checkOneOf,
  checkOptionalCallback,
  checkString,
  flag,
  INT32_MAX,
} from '../arguments/validate.js'

/** Options of `new Udp()`. */
export interface UdpOptions {
  /** Makes the socket at once. Without it, the first use does. */
  family?: Family
}

/** Options of `Udp.bind`. */
export type UdpBindOptions = Endpoint & binding.UdpBindFlags

/** A place in a multicast group. */
export interface MembershipOptions {
  /** The multicast address. */
  group: string
  /** An IPv4 address of the interface, or an IPv6 one with its zone, such as '::%eth0'. */
  interface?: string
  /** Only what this host sends. */
  source?: string
}

/** Called with each datagram, which may be empty, or with an error alone. Receiving goes on after an error. */
export type RecvCallback = (error: UvError | null, data: Buffer, sender: SocketAddress, truncated: boolean) => void

const MAX_SIZE = 64 * 1024

function payloadOf(data: WriteData): Bytes {
  return Array.isArray(data) ? Buffer.concat(partsOf(data).map((part) => encode(part))) : checkBytes(data, 'data')
}

/** A UDP socket. Sending, receiving or joining a group binds it to any address if it is not bound. */
export class Udp extends Handle {
  readonly #native: binding.NativeUdp
  readonly #stage: DatagramStage
  /** @internal Whether each datagram gets an `ArrayBuffer` of its own, also a small one. */
  ownsChunks = false
  #connected = false
  #receiver: Request<RecvCallback> | undefined
  /** What arrived before `recvStop()`. */
  readonly #heldBack: Parameters<RecvCallback>[] = []
  #maxSize = MAX_SIZE
  readonly #sends = new RequestQueue<StatusCallback>()

  constructor(options?: UdpOptions)
  constructor(loop: Loop | undefined, options?: UdpOptions)
  constructor(first?: Loop | UdpOptions, second?: UdpOptions) {
    const [loop, { family }] = loopAndOptions(first, second)
    if (family !== undefined) checkOneOf(family, 'options.family', ['ipv4', 'ipv6'])
    super(loop)
    this.#native = this.init((key) => new binding.NativeUdp(key, this.id, family as binding.AddressFamily), 'socket')
    this.#stage = (this.loop.bridge.datagrams ??= new DatagramStage()) as DatagramStage
  }

  override get type(): 'udp' {
    return 'udp'
  }

  override get active(): boolean {
    return this.#isReplaying() || super.active
  }

  #isReplaying(): boolean {
    return this.#receiver !== undefined && this.#heldBack.length > 0
  }

  /** The number of datagrams that wait for the kernel to take them. */
  get sendQueueCount(): number {
    return this.closing ? 0 : this.#udp('sendQueueCount').sendQueueCount()
  }

  /** Their size in bytes. */
  get sendQueueSize(): number {
    return this.closing ? 0 : this.#udp('sendQueueSize').sendQueueSize()
  }

  /** Whether one system call receives many datagrams. */
  get usingRecvmmsg(): boolean {
    return this.#native.usingRecvmmsg()
  }

  /** Takes over a datagram socket, and makes it non-blocking. If this throws, the caller still owns it. */
  open(fd: number): this {
    checkInteger(fd, 'fd')
    check(this.#udp('open').open(fd), 'open')
    this.opened()
    return this
  }

  /** Binds to an address. */
  bind(options: UdpBindOptions): this {
    const local = readEndpoint(options)
    const names = ['ipv6Only', 'reuseAddr', 'reusePort', 'recvErr'] as const
    const flags = Object.fromEntries(names.map((name) => [name, flag(options, name)]))
    check(this.#udp('bind').bind(local.address, local.port, flags), 'bind', local)
    return this
  }

  /** Sends only to this peer, and receives only from it. Throws EISCONN if it is connected already. */
  connect(endpoint: Endpoint): this {
    const peer = readEndpoint(endpoint)
    check(this.#udp('connect').connect(peer.address, peer.port), 'connect', peer)
    this.#connected = true
    return this
  }

  /** Undoes `connect()`. Throws ENOTCONN if it is not connected. */
  disconnect(): this {
    check(this.#udp('disconnect').disconnect(), 'disconnect')
    this.#connected = false
    return this
  }

  /** Sends a copy of `data` as one datagram. A connected socket takes no `peer`. A failure affects only this one. */
  send(data: WriteData, callback?: StatusCallback): void
  send(data: WriteData, peer: Endpoint | null, callback?: StatusCallback): void
  send(data: WriteData, second?: Endpoint | null | StatusCallback, third?: StatusCallback): void {
    const callback = typeof second === 'function' ? second : third
    checkOptionalCallback(callback)
    const peer = second == null || typeof second === 'function' ? undefined : readEndpoint(second)
    const payload = payloadOf(data)
    const port = peer?.port ?? 0
    const key = this.use('send')
    this.#stage.push(key, this.id, payload, this.#header(peer?.address, port), port, callback !== undefined)
    if (callback) this.#sends.push(callback)
    if (!this.loop.bridge.isBatching) this.#stage.flush(key)
  }

  /** Sends one datagram at once, and returns its size. Throws EAGAIN if it would have to wait. */
  trySend(data: WriteData, peer?: Endpoint | null): number {
    const payload = encode(payloadOf(data))
    this.trySend2([{ data: payload, peer }])
    return payload.length
  }

  /** Sends as many datagrams as the kernel takes at once, and returns how many. An error is that of the first; none is EINVAL. */
  trySend2(datagrams: readonly { data: WriteData; peer?: Endpoint | null }[]): number {
    if (!Array.isArray(datagrams)) throw invalidType('datagrams', 'an instance of Array', datagrams)
    const packed = Array.from(datagrams, (datagram, index) => {
      checkObject(datagram, `datagrams[${index}]`)
      const peer = datagram.peer == null ? undefined : readEndpoint(datagram.peer)
      const port = peer?.port ?? 0
      return pack(encode(payloadOf(datagram.data)), this.#header(peer?.address, port), port)
    })
    return check(this.#udp('trySend').trySend(packed), 'trySend')
  }

  #header(host: string | undefined, port: number): Int32Array {
    if (this.#connected === (host === undefined)) return host === undefined ? NO_ADDRESS : headerOf(host, port)
    throw new UvError(this.#connected ? errorCodes.EISCONN : errorCodes.EDESTADDRREQ, 'send')
  }

  /** Calls back with each datagram. One that is larger than `maxSize` is cut to it, and marked as truncated. */
  recvStart(callback: RecvCallback): this
  recvStart(options: { maxSize?: number }, callback: RecvCallback): this
  recvStart(first: { maxSize?: number } | RecvCallback, second?: RecvCallback): this {
    const [options, callback] = typeof first === 'function' ? [{}, first] : [first, second!]
    checkObject(options, 'options')
    const { maxSize = MAX_SIZE } = options
    checkInteger(maxSize, 'options.maxSize', 1)
    checkFunction(callback, 'callback')
    const key = this.use('recv')
    this.#stage.flush(key)
    check(this.#isReplaying() ? errorCodes.EALREADY : binding.udpRecvStart(key, this.id, maxSize), 'recv')
    this.#maxSize = maxSize
    if (this.#heldBack.length > 0) {
      // Until these are out, the kernel's buffer must be what limits the backlog.
      binding.udpRecvStop(key, this.id)
      binding.handleReplay(key, this.id)
    }
    this.#receiver = new HandleRequest(this, callback)
    return this
  }

  /** Stops receiving. Datagrams that were taken from the kernel already wait for the next `recvStart()`. */
  recvStop(): this {
    binding.udpRecvStop(this.use('recvStop'), this.id)
    this.#receiver = undefined
    return this
  }

  /** Joins or leaves a multicast group. */
  setMembership(options: MembershipOptions, membership: 'join' | 'leave'): this {
    checkObject(options, 'options')
    const { group, interface: on, source } = options
    checkString(group, 'options.group')
    if (on !== undefined) checkString(on, 'options.interface')
    if (source !== undefined) checkString(source, 'options.source')
    checkOneOf(membership, 'membership', ['join', 'leave'])
    const status = this.#udp('setMembership').setMembership(group, on, source, membership === 'join')
    check(status, 'setMembership', { address: group })
    return this
  }

  /** Sets the interface for outgoing multicast: an IPv4 address of it, or an IPv6 one with its zone. */
  setMulticastInterface(address: string): this {
    checkString(address, 'address')
    check(this.#udp('setMulticastInterface').setMulticastInterface(address), 'setMulticastInterface', { address })
    return this
  }

  /** Sets whether this host receives its own multicast. */
  setMulticastLoop(enable: boolean): this {
    return this.#switch('setMulticastLoop', enable)
  }

  /** Allows sending to a broadcast address. */
  setBroadcast(enable: boolean): this {
    return this.#switch('setBroadcast', enable)
  }

  /** Sets how many hops multicast travels. Outside 0 to 255 it is EINVAL. */
  setMulticastTtl(ttl: number): this {
    return this.#hops('setMulticastTtl', ttl)
  }

  /** Sets how many hops other datagrams travel. Outside 1 to 255 it is EINVAL. */
  setTtl(ttl: number): this {
    return this.#hops('setTtl', ttl)
  }

  #switch(name: 'setMulticastLoop' | 'setBroadcast', enable: boolean): this {
    checkBoolean(enable, 'enable')
    check(this.#udp(name)[name](enable), name)
    return this
  }

  #hops(name: 'setMulticastTtl' | 'setTtl', ttl: number): this {
    checkInteger(ttl, 'ttl', -INT32_MAX)
    check(this.#udp(name)[name](ttl), name)
    return this
  }

  /** The local address. */
  getsockname(): SocketAddress {
    return check(this.#udp('getsockname').sockname(), 'getsockname')
  }

  /** The peer's address. Throws ENOTCONN if it is not connected. */
  getpeername(): SocketAddress {
    return check(this.#udp('getpeername').peername(), 'getpeername')
  }

  /** Sends what is staged first: it may bind the socket, and must not see a later setting. */
  #udp(syscall: string): binding.NativeUdp {
    this.#stage.flush(this.peek(syscall))
    return this.#native
  }

  /** @internal */
  override opened(): void {
    this.#connected = this.#native.isConnected()
  }

  /** @internal */
  override requests(): string[] {
    return !this.#sends.isEmpty || this.sendQueueCount > 0 ? ['send'] : []
  }

  /** @internal */
  protected override onEvent(kind: binding.EventKind, status: number, offset: number): void {
    const { bridge } = this.loop
    if (kind === binding.EventKind.Read) return this.#onArrival(status, offset)
    if (kind === binding.EventKind.Written) return bridge.call(this.#sends.shift()!, errorOrNull(status, 'send'))
    const held = this.#receiver && this.#heldBack.shift()
    if (!held) return
    if (this.#heldBack.length > 0) bridge.repeatRecord()
    else binding.udpRecvStart(bridge.key, this.id, this.#maxSize)
    this.#callBack(...held)
  }

  /** It may have been received before `maxSize` was lowered. */
  #callBack(error: UvError | null, data: Buffer, sender: SocketAddress, truncated: boolean): void {
    if (!error && data.length > this.#maxSize) [data, truncated] = [data.subarray(0, this.#maxSize), true]
    this.loop.bridge.call(this.#receiver!, error, data, sender, truncated)
  }

  #onArrival(length: number, offset: number): void {
    const { slab, key } = this.loop.bridge
    if (length < 0) return this.#deliver(errorOrNull(length, 'recv'), undefined!, undefined!, false)
    const overflow = offset < 0 ? binding.takeOverflow(key) : undefined
    const words = overflow ? new Int32Array(new Uint8Array(overflow.subarray(0, HEADER_SIZE)).buffer) : slab.words
    const at = overflow ? 0 : offset >> 2
    const [start, size] = [offset + HEADER_SIZE, length - HEADER_SIZE]
    const data =
      overflow || this.ownsChunks
        ? ownBytes(overflow?.subarray(HEADER_SIZE) ?? slab.borrow(start, size), true)
        : slab.chunk(start, size)
    this.#deliver(null, data, senderOf(words, at), isTruncated(words, at))
  }

  #deliver(error: UvError | null, data: Buffer, sender: SocketAddress, truncated: boolean): void {
    if (this.#receiver && this.#heldBack.length === 0) this.#callBack(error, data, sender, truncated)
    else if (!this.closing) this.#heldBack.push([error, data, sender, truncated])
  }

  /** @internal */
  protected override release(): void {
    this.#udp('close')
    this.#receiver = undefined
    this.#heldBack.length = 0
  }
}
