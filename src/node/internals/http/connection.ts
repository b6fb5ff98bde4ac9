// One HTTP/1.1 connection on the engine. At the first unusual head it goes to Node.
import { AsyncResource } from 'node:async_hooks'
import { Buffer } from 'node:buffer'
import { outermost, preciseNow } from '../../../bridge/at-load.js'
import { HeadFlag } from '../../../bridge/binding.js'
import { parsed } from '../../../bridge/http-framing.js'
import { NO_TABLE } from '../../../handles/direct-stream.js'
import { placements } from '../../placement.js'
import type { Sink, SocketHandle } from '../socket-handle.js'
import { giveToNode, loopHandleOf } from '../socket.js'
import { HANDLE } from '../stream-handles.js'
import { NodeInput } from './node-input.js'
import { handOver, type Places, readShared } from './node-parser.js'
import { RequestReader, Verdict } from './reader.js'
import { Responses } from './responses.js'
import {
  CONNECTION,
  type HttpServer,
  type HttpSocket,
  type Incoming,
  isNodesServerCode,
  type ParseError,
  REQUEST_CLASS,
  traits,
} from './shape.js'
import { isInputShared, onError, onPause, onResume, onTimeout, refuseEncoding } from './socket-events.js'
import type { NodesListeners } from './successors.js'
import type { Tracked, Tracker } from './tracker.js'

const CONTEXT_TYPE = 'HTTPINCOMINGMESSAGE'

/** In a resource of its own, because `enterWith` would leave its store on a shared one. */
function runWithoutStores(action: () => void): void {
  const resource = outermost.runInAsyncScope(() => new AsyncResource(CONTEXT_TYPE))
  try {
    resource.runInAsyncScope(action)
  } finally {
    resource.emitDestroy()
  }
}

type Listener = (chunk: Buffer) => void

export class Connection extends RequestReader implements Sink, Tracked {
  readonly responses: Responses
  startedAt = preciseNow()
  hasHead = false
  isFresh = true
  place = -1
  readonly #tracker: Tracker
  readonly #context: AsyncResource
  #input: SocketHandle | NodeInput
  /** Why the connection is to become Node's. */
  #whyUnusual: string | undefined
  #isUpgrading = false
  /** Whether input has come while it was shared. */
  #isShared = false
  // As Node's, these need no `this`. A program that has wrapped one goes on calling it after a hand-over.
  readonly #onData = this.#listenerFor.bind(this, 'data')
  readonly #onEnd = this.#listenerFor.bind(this, 'end')
  readonly #onClose = this.#listenerFor.bind(this, 'close')
  readonly #onDrain = this.#listenerFor.bind(this, 'drain')
  #nodesListeners: NodesListeners | undefined

  constructor(server: HttpServer, socket: HttpSocket, tracker: Tracker) {
    super(server, socket)
    this.responses = new Responses(server, socket)
    this.#tracker = tracker.add(this)
    this.#input = loopHandleOf(socket) ?? new NodeInput(socket)
    this.#context = this.#input.readHeads(CONTEXT_TYPE)
    this.#input.sink = this
    socket.server = server
    if (server.timeout) socket.setTimeout(server.timeout)
    socket.parser = socket[CONNECTION] = this
    for (const [name, listener] of this.#listeners()) socket.on(name, listener)
    socket.setEncoding = refuseEncoding
    socket._paused = false
  }

  /** In the order in which Node adds its own. */
  #listeners(): [string, Listener][] {
    return [
      ['timeout', onTimeout],
      ['data', this.#onData],
      ['error', onError as () => void],
      ['end', this.#onEnd],
      ['close', this.#onClose],
      ['drain', this.#onDrain],
      ['resume', onResume],
      ['pause', onPause],
    ]
  }

  #listenerFor(event: keyof NodesListeners, chunk: Buffer): void {
    if (this.socket[CONNECTION] !== this) this.#nodesListeners?.[event](chunk)
    else if (event === 'data') this.#readChunk(chunk)
    else if (event === 'end') this.#onInputEnd()
    else if (event === 'close') this.#onSocketClose()
    else this.responses.onDrain()
  }

  /** Otherwise the socket emits the input, for the program's listeners too. */
  get takesInput(): boolean {
    const { socket } = this
    // Node's parser takes whatever is read, also from a socket that was paused before it began to read.
    const isWanted =
      socket.readableFlowing === true || (!socket._paused && this.#input.reading && !isInputShared(socket))
    return isWanted && !this.#isShared && socket.readableLength === 0 && socket._events.data === this.#onData
  }

  prefetch(): number {
    return this.responses.prefetch() | (this.#isUpgrading ? 1 : 0)
  }

  takeInput(bytes: Buffer, start: number, end: number, tableAt: number): void {
    this.read(bytes, start, end, tableAt)
    this.socket._unrefTimer()
  }

  /** A program that emits 'data' itself may give any view. */
  #readChunk({ buffer, byteOffset, byteLength }: ArrayBufferView): void {
    const bytes = Buffer.from(buffer, byteOffset, byteLength)
    const read = () => this.#context.runInAsyncScope(this.read, this, bytes, 0, byteLength, NO_TABLE)
    if ((this.#isShared = isInputShared(this.socket))) readShared(this.socket, read)
    else read()
  }

  protected override get hasStopped(): boolean {
    return this.isClosed || (traits.stopsWhenDestroyed && this.socket.destroyed)
  }

  protected override get context(): AsyncResource {
    return this.#context
  }

  #whyNotOurs(flags: number): string | undefined {
    const { server } = this
    if ((flags & (HeadFlag.Version11 | HeadFlag.HasHost)) === HeadFlag.Version11 && server.requireHostHeader)
      return 'a request has no Host header'
    if (server.maxHeadersCount && parsed.headerCount >= server.maxHeadersCount) return 'a request has many headers'
    if (server.maxRequestsPerSocket) return 'maxRequestsPerSocket is set'
    if (!(flags & HeadFlag.Upgrades)) return undefined
    const decidesByListeners = !server.shouldUpgradeCallback || isNodesServerCode(server.shouldUpgradeCallback)
    return decidesByListeners && server.listenerCount('upgrade') > 0 ? undefined : 'an upgrade may be declined'
  }

  protected override onHead(text: string): Verdict {
    const { server, socket } = this
    const { flags, method } = parsed
    if ((this.#whyUnusual = this.#whyNotOurs(flags))) return Verdict.Unusual
    const url = parsed.target(text)
    const headers = parsed.headers(text)
    const request = (this.incoming = new (server[REQUEST_CLASS] as new (socket: HttpSocket) => Incoming)(socket))
    request.httpVersionMajor = 1
    request.httpVersionMinor = flags & HeadFlag.Version11 ? 1 : 0
    request.httpVersion = flags & HeadFlag.Version11 ? '1.1' : '1.0'
    request.joinDuplicateHeaders = server.joinDuplicateHeaders || null
    request.url = url
    request.upgrade = this.#isUpgrading = (flags & HeadFlag.Upgrades) !== 0
    request._addHeaderLines(headers, headers.length)
    request.method = method

    // A head that came in pieces has had its time noted.
    if (this.hasHead || this.isFresh) this.startedAt = 0
    this.hasHead = true
    this.isFresh = false
    this.responses.keepAlive.stop()
    if (this.#isUpgrading) return Verdict.Upgrades
    this.responses.serve(request, (flags & HeadFlag.KeepsAlive) !== 0, (flags & HeadFlag.HasBodyHeader) !== 0)
    return flags & HeadFlag.KeepsAlive ? Verdict.KeepsAlive : Verdict.IsLast
  }

  protected override onUnusualHead(reason: string): void {
    this.#whyUnusual = reason
  }

  protected override onUnusualBody(reason: string): void {
    placements.http.handedBack('a body', reason)
  }

  protected override onParseError(error: ParseError): void {
    if (!this.hasStopped) onError.call(this.socket, error)
  }

  protected override afterRead(): void {
    if (this.hasStopped) return
    if (this.#isUpgrading) return this.#context.runInAsyncScope(this.#upgrade, this)
    const { isInBody } = this
    const isInRequest = this.isInRequest || this.#whyUnusual !== undefined
    if (!isInRequest) this.startedAt = 0
    else if (this.startedAt === 0 || this.isFresh || (this.hasHead && !isInBody)) this.startedAt = preciseNow()
    this.hasHead = isInBody
    this.isFresh = false
    // Node's parser keeps the context in which it begins, so that must be free of what a request has entered.
    if (this.#whyUnusual) this.#context.runInAsyncScope(this.#handOver, this, this.#whyUnusual)
  }

  #handOver(reason: string): void {
    const { server, socket, responses } = this
    placements.http.handedBack('a connection', reason)
    const { incoming } = this
    const { keepAlive } = responses
    const places: Places = this.#listeners().map(([event, listener]) => [
      event,
      socket.rawListeners(event).indexOf(listener),
    ])
    keepAlive.moveToSocket()
    this.#release()
    const watch = this.#tracker.watchFirstRequest(socket, this.startedAt)
    giveToNode(socket)
    handOver(server, socket, incoming, this.takeKept(), places, {
      ...watch,
      onBegun: (listeners) => responses.precede((this.#nodesListeners = listeners)),
      onFirst(request) {
        keepAlive.stop()
        watch.onFirst(request)
      },
    })
  }

  #upgrade(): void {
    const { server, socket } = this
    const request = this.incoming!
    this.#release()
    request.parser = null
    ;(socket as { readableFlowing: boolean | null }).readableFlowing = null
    const emit = () => server.emit('upgrade', request, socket, this.takeKept())
    if (traits.forgetsStoresAtUpgrade) runWithoutStores(emit)
    else emit()
  }

  #release(): void {
    const { socket } = this
    for (const [name, listener] of this.#listeners()) socket.off(name, listener)
    socket[CONNECTION] = undefined
    this.responses.release()
    this.#end()
    if (!socket.destroyed) this.#input.stopReadingHeads()
  }

  #end(): void {
    this.#tracker.delete(this)
    this.responses.keepAlive.close()
    this.free()
    this.#context.emitDestroy()
    this.socket.parser = this.incoming = null
    this.#input.sink = undefined
  }

  onHandBack(): void {
    const { socket } = this
    this.#input = new NodeInput(socket, this.#context)
    this.#input.sink = this
    // `child.send` takes the handle away without a 'close', and frees only a parser of Node's.
    const set = (handle: unknown) => {
      socket[HANDLE] = handle
      if (handle || socket.destroyed || socket.parser !== this) return
      this.#end()
      socket._httpMessage?.detachSocket(socket)
    }
    Object.defineProperty(socket, '_handle', { configurable: true, get: () => socket[HANDLE], set })
  }

  // A program takes this object for Node's parser, and these are how it lets go of one.
  free(): void {
    this.freeParser()
  }

  close(): void {
    this.freeParser()
  }

  #onInputEnd(): void {
    const error = this.errorAtEnd()
    if (error) onError.call(this.socket, error)
    else this.responses.onEnd()
  }

  #onSocketClose(): void {
    this.isClosed = true
    this.#end()
    this.responses.onClose()
  }
}
