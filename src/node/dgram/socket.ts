import type { BindOptions, SocketOptions } from 'node:dgram'
import { channel } from 'node:diagnostics_channel'
import { EventEmitter } from 'node:events'
import type { AddressInfo, BlockList } from 'node:net'
import type { SocketAddress } from '../../arguments/address.js'
import { codedError } from '../../arguments/errors.js'
import type { Bytes } from '../../bridge/write-stage.js'
import { errName, errorCodes, strerror, type UvError } from '../../bridge/error.js'
import { guessHandle } from '../../system/misc.js'
import { Udp } from '../../handles/udp.js'
import {
  checkAbortSignal,
  checkFunction,
  checkInteger,
  checkNumber,
  checkString,
  INT32_MAX,
  UINT32_MAX,
} from '../../arguments/validate.js'
import { onAbort } from '../abort.js'
import { original } from '../builtins.js'
import { HANDLE } from '../descriptor.js'
import { loadDns } from '../dns/load.js'
import {
  blockedError,
  descriptorKindError,
  endpointError,
  errnoError,
  errnoOf,
  missingError,
  statusOf,
} from '../errors.js'
import { adoptable } from '../legacy-class.js'
import { checkBlockList, isBlocked, toAddressInfo, toPort } from '../net/arguments.js'
import { readMessage, sliceMessage, stateError } from './arguments.js'

type Callback = (error?: Error | null, bytes?: number) => void
type Lookup = (host: string, family: number, callback: (error: Error | null, address: string) => void) => void
type Progress = 'no' | 'under way' | 'yes'

const { isIP } = original('net')
const sockets = channel('udp.socket')

/** `dgram.Socket` on a uvium `Udp`. */
export class Socket extends adoptable(EventEmitter) {
  readonly type: string
  readonly #options: SocketOptions
  readonly #family: 4 | 6
  readonly #receiveBlockList: BlockList | undefined
  readonly #sendBlockList: BlockList | undefined
  #udp: Udp | undefined
  #bound: Progress = 'no'
  #connected: Progress = 'no'
  /** What waits for the bind to finish. */
  #queue: (() => void)[] | undefined
  /** The last host that was found to be numeric. */
  #numericHost: string | undefined
  /** Messages to a numeric host that wait for a tick, and that a later one must not overtake. */
  #numericWaiting = 0

  constructor(given: string | SocketOptions, listener?: (...args: unknown[]) => void) {
    super()
    const options = (typeof given === 'object' && given !== null ? { ...given } : { type: given }) as SocketOptions
    for (const name of ['recvBufferSize', 'sendBufferSize'] as const) {
      if (options[name]) checkInteger(options[name], `options.${name}`, 0, UINT32_MAX)
    }
    if (options.lookup !== undefined) checkFunction(options.lookup, 'lookup')
    if (options.type !== 'udp4' && options.type !== 'udp6') {
      throw codedError('ERR_SOCKET_BAD_TYPE', 'Bad socket type specified. Valid types are: udp4, udp6', TypeError)
    }
    checkAbortSignal(options.signal, 'options.signal')
    this.#receiveBlockList = checkBlockList(options.receiveBlockList, 'options.receiveBlockList')
    this.#sendBlockList = checkBlockList(options.sendBlockList, 'options.sendBlockList')
    this.#options = options
    this.type = options.type
    this.#family = options.type === 'udp4' ? 4 : 6
    this.#udp = new Udp()
    if (typeof listener === 'function') this.on('message', listener)
    if (options.signal?.aborted) this.close()
    else if (options.signal) onAbort(options.signal, this, 'close', () => this.#udp && this.close())
    if (sockets.hasSubscribers) sockets.publish({ socket: this })
  }

  get [HANDLE](): Udp | undefined {
    return this.#udp
  }

  #running(): Udp {
    if (!this.#udp) throw stateError('ERR_SOCKET_DGRAM_NOT_RUNNING')
    return this.#udp
  }

  /** Calls back only while the socket is open. */
  #resolve(host: string, callback: (udp: Udp, error: Error | null, ip: string) => void): void {
    const done = (error: Error | null, ip: string) => this.#udp && callback(this.#udp, error, ip)
    const lookup = (this.#options.lookup ?? loadDns().lookup) as unknown as Lookup
    lookup(host, this.#family, done)
  }

  #loopback(): string {
    return this.#family === 4 ? '127.0.0.1' : '::1'
  }

  bind(...args: unknown[]): this {
    const udp = this.#running()
    if (this.#bound !== 'no') throw stateError('ERR_SOCKET_ALREADY_BOUND')
    const callback = typeof args.at(-1) === 'function' ? (args.pop() as () => void) : undefined
    const { fd, port, address } = (
      typeof args[0] === 'object' && args[0] !== null ? args[0] : { port: args[0], address: args[1] }
    ) as BindOptions
    const isFd = Number.isInteger(fd) && fd! > 0
    if (isFd) this.#open(udp, fd!)
    const localPort = isFd ? 0 : toPort(port ?? 0, 'Port')
    if (callback) {
      const forget = () => this.off('listening', listening).off('error', forget)
      const listening = () => forget() && callback.call(this)
      this.on('listening', listening).on('error', forget)
    }
    if (isFd) return this.#listen(udp)

    this.#bound = 'under way'
    this.#resolve(address || (this.#family === 4 ? '0.0.0.0' : '::'), (udp, error, host) => {
      const flags = {
        reuseAddr: !!this.#options.reuseAddr,
        reusePort: !!this.#options.reusePort,
        ipv6Only: !!this.#options.ipv6Only,
      }
      const status = error
        ? 0
        : isIP(host) === this.#family
          ? statusOf(() => udp.bind({ host, port: localPort, ...flags }))
          : errorCodes.EINVAL
      if (!error && status === 0) return this.#listen(udp)
      this.#bound = 'no'
      this.#queue = undefined
      this.emit('error', error ?? endpointError(status, 'bind', host, localPort))
    })
    return this
  }

  #open(udp: Udp, fd: number): void {
    const kind = guessHandle(fd)
    if (kind !== 'udp') throw descriptorKindError(kind)
    const status = statusOf(() => udp.open(fd))
    if (status < 0) throw errnoError(status, 'open')
  }

  #listen(udp: Udp): this {
    udp.recvStart(this.#onMessage.bind(this))
    this.#bound = 'yes'
    if (this.#options.recvBufferSize) this.setRecvBufferSize(this.#options.recvBufferSize)
    if (this.#options.sendBufferSize) this.setSendBufferSize(this.#options.sendBufferSize)
    const queue = this.#queue
    this.emit('listening')
    // Listeners' own calls go after those that have waited.
    this.#queue = undefined
    for (const action of queue ?? []) if (this.#udp) action()
    return this
  }

  /** Binds first if need be. */
  #whenBound(action: () => void): void {
    if (this.#bound === 'yes') return action()
    ;(this.#queue ??= []).push(action)
    if (this.#bound === 'no') this.bind({ port: 0 })
  }

  #onMessage(error: UvError | null, message: Buffer, sender: SocketAddress): void {
    if (error) return void this.emit('error', errnoError(error.errno, 'recvmsg'))
    if (this.#receiveBlockList && isBlocked(this.#receiveBlockList, sender.host)) return
    const family = sender.family === 'ipv4' ? 'IPv4' : 'IPv6'
    this.emit('message', message, { address: sender.host, family, port: sender.port, size: message.length })
  }

  connect(givenPort: unknown, second?: unknown, third?: Callback): void {
    const port = toPort(givenPort, 'Port', false)
    const [address = '', callback] = typeof second === 'function' ? ['', second as Callback] : [second, third]
    checkString(address, 'address')
    this.#running()
    if (this.#connected !== 'no') throw stateError('ERR_SOCKET_DGRAM_IS_CONNECTED')
    this.#connected = 'under way'
    if (callback) this.once('connect', callback)
    const finish = (udp: Udp, lookupError: Error | null, host: string) => {
      let error = lookupError ?? (isBlocked(this.#sendBlockList, host) ? blockedError(host) : null)
      const status = error ? 0 : statusOf(() => udp.connect({ host, port }))
      if (status < 0) error = endpointError(status, 'connect', address, port)
      this.#connected = error ? 'no' : 'yes'
      process.nextTick(() => {
        if (!error) this.emit('connect')
        else if (callback) callback.call(this.off('connect', callback), error)
        else this.emit('error', error)
      })
    }
    this.#whenBound(() => this.#resolve(address || this.#loopback(), finish))
  }

  disconnect(): void {
    if (this.#connected !== 'yes') throw stateError('ERR_SOCKET_DGRAM_NOT_CONNECTED')
    this.#set('connect', (udp) => udp.disconnect())
    this.#connected = 'no'
  }

  send(message: unknown, a?: unknown, b?: unknown, c?: unknown, d?: unknown, e?: unknown): void {
    if (this.#connected === 'yes') {
      const isSlice = typeof b === 'number'
      const payload = isSlice ? sliceMessage(message, a, b) : readMessage(message)
      const rest = (isSlice ? [c, d, e] : [a, b, c]).filter(Boolean)
      if (rest.some((value) => typeof value !== 'function')) throw stateError('ERR_SOCKET_DGRAM_IS_CONNECTED')
      return this.#transmit(this.#running(), payload, undefined, 0, rest[0] as Callback | undefined)
    }
    const isSlice = d || (c && typeof c !== 'function')
    const payload = isSlice ? sliceMessage(message, a, b) : readMessage(message)
    const port = toPort(isSlice ? c : a, 'Port', false)
    const given = isSlice ? d : b
    const last = typeof given === 'function' ? given : isSlice ? e : c
    const callback = typeof last === 'function' ? (last as Callback) : undefined
    if (given != null && given !== callback) checkString(given, 'address')
    const host = (typeof given === 'string' && given) || this.#loopback()
    const udp = this.#running()

    if (host !== this.#numericHost && !this.#options.lookup && isIP(host) === this.#family) this.#numericHost = host
    if (host === this.#numericHost && this.#bound === 'yes' && !this.#queue && this.#numericWaiting === 0) {
      return this.#transmit(udp, payload, host, port, callback)
    }
    const proceed = (udp: Udp, error: Error | null, ip: string) => {
      if (!error) this.#transmit(udp, payload, ip, port, callback, host)
      else process.nextTick(() => (callback ? callback(error) : this.emit('error', error)))
    }
    const isNumeric = host === this.#numericHost
    this.#whenBound(() => {
      if (!isNumeric) return this.#resolve(host, proceed)
      this.#numericWaiting++
      process.nextTick(() => {
        this.#numericWaiting--
        if (this.#udp) proceed(udp, null, host)
      })
    })
  }

  sendto(
    message: unknown,
    offset: unknown,
    length: unknown,
    port: unknown,
    address: unknown,
    callback?: Callback,
  ): void {
    for (const [name, value] of Object.entries({ offset, length, port })) checkNumber(value, name)
    checkString(address, 'address')
    this.send(message, offset, length, port, address, callback)
  }

  /** As in Node, a failure is heard only by a callback. */
  #transmit(udp: Udp, payload: Bytes, ip: string | undefined, port: number, callback?: Callback, name = ip): void {
    if (this.#sendBlockList && ip && isBlocked(this.#sendBlockList, ip)) {
      return callback && process.nextTick(callback, blockedError(ip))
    }
    const size = callback && Buffer.byteLength(payload)
    const report =
      callback &&
      ((error: UvError | null) =>
        error ? callback(endpointError(error.errno, 'send', name, port)) : callback(null, size))
    try {
      udp.sendTo(payload, ip, port, report)
    } catch (error) {
      if (errnoOf(error) && report) process.nextTick(report, error)
    }
  }

  close(callback?: () => void): this {
    if (typeof callback === 'function') this.on('close', callback)
    if (this.#queue) {
      this.#queue.push(() => this.close())
      return this
    }
    // The callbacks of sends come before the handle's own.
    this.#running().close(() => this.emit('close'))
    this.#udp = undefined
    return this
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#udp) await new Promise<void>((resolve) => this.close(resolve))
  }

  #set<T>(syscall: string, operation: (udp: Udp) => T): T {
    const udp = this.#running()
    try {
      return operation(udp)
    } catch (error) {
      throw errnoError(errnoOf(error), syscall)
    }
  }

  address(): AddressInfo {
    return toAddressInfo(this.#set('getsockname', (udp) => udp.getsockname()))
  }

  remoteAddress(): AddressInfo {
    this.#running()
    if (this.#connected !== 'yes') throw stateError('ERR_SOCKET_DGRAM_NOT_CONNECTED')
    return toAddressInfo(this.#set('getpeername', (udp) => udp.getpeername()))
  }

  setBroadcast(enable: unknown): void {
    this.#set('setBroadcast', (udp) => udp.setBroadcast(Boolean(enable)))
  }

  setTTL(ttl: number): number {
    checkNumber(ttl, 'ttl')
    this.#set('setTTL', (udp) => udp.setTtl(Math.max(ttl | 0, -1)))
    return ttl
  }

  setMulticastTTL(ttl: number): number {
    checkNumber(ttl, 'ttl')
    this.#set('setMulticastTTL', (udp) => udp.setMulticastTtl(Math.max(ttl | 0, -1)))
    return ttl
  }

  setMulticastLoopback<T>(enable: T): T {
    this.#set('setMulticastLoopback', (udp) => udp.setMulticastLoop(Boolean(enable)))
    return enable
  }

  setMulticastInterface(address: string): void {
    this.#running()
    checkString(address, 'interfaceAddress')
    this.#set('setMulticastInterface', (udp) => udp.setMulticastInterface(address))
  }

  #membership(syscall: string, group: string, on?: string, source?: string): void {
    this.#running()
    if (!group) throw missingError('"multicastAddress" argument')
    const options = { group: String(group), interface: on == null ? undefined : String(on), source }
    this.#set(syscall, (udp) => udp.setMembership(options, syscall.startsWith('add') ? 'join' : 'leave'))
  }

  #sourceMembership(syscall: string, source: string, group: string, on?: string): void {
    this.#running()
    checkString(source, 'sourceAddress')
    checkString(group, 'groupAddress')
    this.#membership(syscall, group, on, source)
  }

  addMembership(group: string, on?: string): void {
    this.#membership('addMembership', group, on)
  }

  dropMembership(group: string, on?: string): void {
    this.#membership('dropMembership', group, on)
  }

  addSourceSpecificMembership(source: string, group: string, on?: string): void {
    this.#sourceMembership('addSourceSpecificMembership', source, group, on)
  }

  dropSourceSpecificMembership(source: string, group: string, on?: string): void {
    this.#sourceMembership('dropSourceSpecificMembership', source, group, on)
  }

  #bufferSize(direction: 'recv' | 'send', size: number): number {
    if (size >>> 0 !== size)
      throw codedError('ERR_SOCKET_BAD_BUFFER_SIZE', 'Buffer size must be a positive integer', TypeError)
    let result = 0
    const errno =
      size > INT32_MAX ? errorCodes.EINVAL : statusOf(() => (result = this.#running()[`${direction}BufferSize`](size)))
    if (errno === 0) return result
    const info = { errno, code: errName(errno), message: strerror(errno), syscall: `uv_${direction}_buffer_size` }
    const message = `Could not get or set buffer size: ${info.syscall} returned ${info.code} (${info.message})`
    throw Object.assign(codedError('ERR_SOCKET_BUFFER_SIZE', message), {
      name: 'SystemError',
      info,
      errno,
      syscall: info.syscall,
    })
  }

  getRecvBufferSize(): number {
    return this.#bufferSize('recv', 0)
  }

  getSendBufferSize(): number {
    return this.#bufferSize('send', 0)
  }

  setRecvBufferSize(size: number): void {
    this.#bufferSize('recv', size)
  }

  setSendBufferSize(size: number): void {
    this.#bufferSize('send', size)
  }

  getSendQueueSize(): number {
    return this.#running().sendQueueSize
  }

  getSendQueueCount(): number {
    return this.#running().sendQueueCount
  }

  ref(): this {
    this.#udp?.ref()
    return this
  }

  unref(): this {
    this.#udp?.unref()
    return this
  }
}
