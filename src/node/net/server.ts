import { channel, tracingChannel } from 'node:diagnostics_channel'
import type { EventEmitter } from 'node:events'
import type { AddressInfo, BlockList, DropArgument, Server as NodeServer } from 'node:net'
import { codedError, invalidValue } from '../../arguments/errors.js'
import type { UvError } from '../../bridge/error.js'
import { DEFAULT_BACKLOG, type Stream } from '../../handles/stream.js'
import { Tcp } from '../../handles/tcp.js'
import { checkAbortSignal, INT32_MAX } from '../../arguments/validate.js'
import { onAbort } from '../abort.js'
import { copyDescriptor, HANDLE } from '../descriptor.js'
import { errnoError } from '../errors.js'
import { adoptable } from '../legacy-class.js'
import { checkBlockList, isBlocked, isPipeName, normalizeArguments, toAddressInfo, toPort } from './arguments.js'
import { isClusterWorker } from '../cluster.js'
import { loadDns } from '../dns/load.js'
import { installed, original } from '../builtins.js'
import { endOf } from './connection.js'
import { handleFor, type Listener, listenOn, type Place } from './listener.js'
import { type ConnectionCounter, Socket } from './socket.js'

const nodeNet = original('net')

const serverSockets = channel('net.server.socket')
const listenTrace = tracingChannel('net.server.listen')

/** Node's `net.Server`, with the members that its public type leaves out. */
declare class ServerClass extends EventEmitter {
  constructor(...args: unknown[])
  get listening(): boolean
  listen(...args: unknown[]): this
  close(callback?: (error?: Error) => void): this
  address(): AddressInfo | string | null
  ref(): this
  unref(): this
  [Symbol.asyncDispose](): Promise<void>
  _emitCloseIfDrained(): void
  _connections: number
  _connectionKey: string
  _handle: object | null
  allowHalfOpen: boolean
  pauseOnConnect: boolean
  noDelay: boolean
  keepAlive: boolean
  /** In seconds. */
  keepAliveInitialDelay: number
  highWaterMark: number
  maxConnections?: number
  blockList?: BlockList
}

function isBoundSocket(value: object): boolean {
  const { BoundSocket } = nodeNet as { BoundSocket?: new () => object }
  return BoundSocket !== undefined && value instanceof BoundSocket
}

/** Only Node can listen on one of its own handles, which is also what a cluster shares. */
function needsNode(options: Place & { handle?: unknown; _handle?: unknown }): boolean {
  if (options.handle || options._handle || 'getAsyncId' in options || isBoundSocket(options)) return true
  const isShared = !options.exclusive && options.reusePort !== true
  return isShared && isClusterWorker()
}

/** The server or socket of ours whose descriptor is to be listened on. */
function lenderIn(options: Place & { handle?: unknown }): object | undefined {
  return [options, Object(options.handle)].find((candidate) => HANDLE in candidate)
}

function readPlace(args: unknown[], options: Place): Place {
  if (typeof options.fd === 'number' && options.fd >= 0) return { fd: options.fd }
  const { port, path } = options
  const wantsAnyPort = args.length === 0 || typeof args[0] === 'function' || ('port' in options && port == null)
  if (wantsAnyPort || typeof port === 'number' || typeof port === 'string') {
    const { host, ipv6Only, reusePort } = options
    return { host, port: wantsAnyPort ? 0 : toPort(port, 'options.port'), ipv6Only, reusePort }
  }
  if (path && isPipeName(path)) {
    const { readableAll, writableAll } = options
    if (path[0] === '\0' && (readableAll || writableAll)) {
      // Node's wording, slip included: programs match on it.
      const reason = 'can not set readableAll or writableAllt to true when path is abstract unix socket'
      throw invalidValue('options', options, reason)
    }
    return { path, readableAll, writableAll }
  }
  const namesPlace = 'port' in options || 'path' in options
  throw invalidValue('options', options, namesPlace ? undefined : 'must have the property "port" or "path"')
}

function readBacklog(args: unknown[], options: Place): number {
  const given = [options.backlog, args[1], args[2]].map((value) => (typeof value === 'function' ? 0 : Number(value)))
  return Math.min(Math.ceil(given.find((value) => value > 0) ?? DEFAULT_BACKLOG), INT32_MAX)
}

/** A numeric host needs no resolver, but is still answered later, as in Node. */
function lookupLocal(host: string, callback: (error: Error | null, addresses: { address: string }[]) => void): void {
  if (typeof host === 'string' && nodeNet.isIP(host)) process.nextTick(callback, null, [{ address: host }])
  else loadDns().lookup(host, { all: true }, callback)
}

function connectionKey({ fd, path, port }: Place, listener: Listener): string {
  if (fd !== undefined) return 'null:null:null'
  const local = endOf(listener, 'getsockname')
  return local ? `${local.family.at(-1)}:${local.address}:${port}` : `-1:${path}:-1`
}

function describeDropped(stream: Stream): DropArgument | undefined {
  if (!(stream instanceof Tcp)) return undefined
  const [local, peer] = [endOf(stream, 'getsockname'), endOf(stream, 'getpeername')]
  return Object.assign(Object.create(null), {
    localAddress: local?.address,
    localPort: local?.port,
    localFamily: local?.family,
    remoteAddress: peer?.address,
    remotePort: peer?.port,
    remoteFamily: peer?.family,
  })
}

/** Derives from one of Node's server classes a class that listens on the loop. */
export function servingOnLoop<T extends abstract new (...args: never[]) => NodeServer>(NodeClass: T): T {
  class Server extends adoptable(NodeClass as unknown as typeof ServerClass) implements ConnectionCounter {
    #listener: Listener | undefined
    #path: string | undefined
    #referenced = true
    /** Changes with each `listen` and `close`, which voids a name lookup under way. */
    #generation = 0

    constructor(...args: unknown[]) {
      super(...args)
      // Node 20 does not know this option.
      const blockList = (args[0] as { blockList?: unknown } | undefined)?.blockList
      if (blockList) this.blockList = checkBlockList(blockList, 'options.blockList')
    }

    get [HANDLE](): Listener | undefined {
      return this.#listener
    }

    override get listening(): boolean {
      return this.#listener !== undefined || Boolean(this._handle)
    }

    override listen(...args: unknown[]): this {
      const [options, onListening] = normalizeArguments<Place>(args)
      if (this.listening) {
        throw codedError('ERR_SERVER_ALREADY_LISTEN', 'Listen method has been called more than once without closing.')
      }
      const lender = lenderIn(options)
      if (!lender && needsNode(options)) return super.listen(...args)
      if (listenTrace.asyncStart.hasSubscribers) listenTrace.asyncStart.publish({ server: this, options })
      checkAbortSignal(options.signal, 'options.signal')
      const [place, backlog] = [
        lender ? { fd: copyDescriptor(lender) ?? -1 } : readPlace(args, options),
        readBacklog(args, options),
      ]
      const generation = ++this.#generation
      if (options.signal) onAbort(options.signal, this, 'close', () => this.close())

      if (place.host) {
        lookupLocal(place.host, (error, addresses) => {
          if (generation !== this.#generation) return
          if (error) return void this.emit('error', error)
          // A link-local address cannot be bound without a zone.
          const { address } = addresses.find((entry) => !/^fe[89ab].:/i.test(entry.address)) ?? addresses[0]
          this.#open({ ...place, host: address }, backlog)
        })
      } else {
        this.#open(place, backlog)
      }
      if (onListening) this.once('listening', onListening)
      return this
    }

    #open(place: Place, backlog: number): void {
      this.#path = place.path
      const result = listenOn(place, backlog, (error) => this.#onConnection(error))
      if (result instanceof Error) {
        if (listenTrace.error.hasSubscribers) listenTrace.error.publish({ server: this, error: result })
        return process.nextTick(() => this.emit('error', result))
      }
      this._connectionKey = connectionKey(place, result)
      this.#listener = this.#referenced ? result : result.unref()
      // Node would crash sending this to a child, so it is shown only where `register` steps in.
      if (installed.has('net') || installed.has('http')) this._handle = handleFor(result)
      if (listenTrace.asyncEnd.hasSubscribers) listenTrace.asyncEnd.publish({ server: this })
      process.nextTick(() => this.#listener && this.emit('listening'))
    }

    #onConnection(error: UvError | null): void {
      if (error) return void this.emit('error', errnoError(error.errno, 'accept'))
      const stream = this.#listener!.accept() as Stream
      if (this.maxConnections != null && this._connections >= this.maxConnections) {
        const dropped = describeDropped(stream)
        stream.close()
        return void this.emit('drop', dropped)
      }
      if (this.blockList && stream instanceof Tcp) {
        const peer = endOf(stream, 'getpeername')
        if (!peer || isBlocked(this.blockList, peer.address)) return stream.close()
      }
      const socket = new Socket({
        handle: stream,
        allowHalfOpen: this.allowHalfOpen,
        pauseOnCreate: this.pauseOnConnect,
        readableHighWaterMark: this.highWaterMark,
        writableHighWaterMark: this.highWaterMark,
        noDelay: this.noDelay,
        keepAlive: this.keepAlive,
        keepAliveInitialDelay: this.keepAliveInitialDelay * 1000,
      })
      this._connections++
      socket.server = socket._server = this
      this.emit('connection', socket)
      if (serverSockets.hasSubscribers) serverSockets.publish({ socket })
    }

    override address(): AddressInfo | string | null {
      if (this.#listener instanceof Tcp) return toAddressInfo(this.#listener.getsockname())
      return this.#path ?? super.address()
    }

    override close(callback?: (error?: Error) => void): this {
      this.#generation++
      if (!this.#listener) return super.close(callback)
      this.#listener.close()
      this.#listener = undefined
      this._handle = null
      if (typeof callback === 'function') this.once('close', callback)
      // Node's part closes idle HTTP connections, and emits 'close' when the last connection has gone.
      return super.close()
    }

    override _emitCloseIfDrained(): void {
      if (!this.#listener) super._emitCloseIfDrained()
    }

    override ref(): this {
      this.#referenced = true
      this.#listener?.ref()
      return super.ref()
    }

    override unref(): this {
      this.#referenced = false
      this.#listener?.unref()
      return super.unref()
    }

    override async [Symbol.asyncDispose](): Promise<void> {
      if (!this.listening) return
      await new Promise<void>((resolve, reject) => this.close((error) => (error ? reject(error) : resolve())))
    }
  }
  return Server as unknown as T
}
