// A connection's requests and responses: Node's own objects, answered in order.
// The global is an accessor, which costs a call at each use.
import process from 'node:process'
import { vetter } from '../shape.js'
import { requestStart, responseFinish } from './channels.js'
import { KeepAlive } from './keep-alive.js'
import { discardBody, endSilently, isUnnoticed } from './request-end.js'
import * as shape from './shape.js'
import type { HttpServer, HttpSocket, Incoming, Outgoing } from './shape.js'
import { type NodesListeners, type Predecessors, Successors } from './successors.js'

const { DETACH_SIGNAL, NEEDS_DRAIN, OPTIMIZES_EMPTY, RESPONSE_CLASS, UNIQUE_HEADERS, traits } = shape

/** Past this many unanswered requests, the connection is not read. */
const MAX_UNANSWERED = 1024

const [isNodesAssign, isNodesDetach] = [0, 0].map(() => vetter(...shape.SERVER_MODULES))

// These serve every emitter of the process, so V8 cannot make them quick for any.
const [isNodesOn, isNodesEmit] = [0, 0].map(() => vetter('events'))

const isHeard = (response: Outgoing, listeners: unknown) => listeners !== undefined || !isNodesEmit(response.emit)

const aborted = () => Object.assign(new Error('aborted'), { code: 'ECONNRESET' })

function emitClose(response: Outgoing): void {
  if (response._closed) return
  response.destroyed = response._closed = true
  if (isHeard(response, response._events.close)) response.emit('close')
}

function listenToFinish(response: Outgoing, listener: () => void): void {
  const events = response._events
  if (events.finish !== undefined || events.newListener !== undefined || !isNodesOn(response.on))
    return void response.on('finish', listener)
  events.finish = listener
  response._eventsCount++
}

/** Ends a request that nobody has listened to, in the tick that its response needs anyway. */
function closeBoth(response: Outgoing, request: Incoming): void {
  if (!isUnnoticed(request)) {
    discardBody(request)
    return process.nextTick(emitClose, response)
  }
  endSilently(request)
  emitClose(response)
}

const lastOf = (listeners: unknown): unknown => (Array.isArray(listeners) ? listeners[listeners.length - 1] : listeners)

/** Mostly it is the only one, and V8 has a quicker way for `pop` than for `shift`. */
function dropFirstPair(list: unknown[]): void {
  if (list.length > 2) return void list.splice(0, 2)
  list.pop()
  list.pop()
}

function onSocketClose(this: HttpSocket): void {
  if (this._httpMessage) emitClose(this._httpMessage)
}

/** Without our listener, which would close the response ahead of the listeners that came later. */
const assignAsNode = (response: Outgoing, socket: HttpSocket) =>
  response.assignSocket(socket.off('close', onSocketClose))

/**
 * As `assignSocket` does for a new response, but our listener stays on the socket for as long as it is the last. Returns
 * whether Node's method has been spared.
 */
function assignQuickly(response: Outgoing, socket: HttpSocket): boolean {
  const isPlain = isNodesAssign(response.assignSocket) && isNodesDetach(response.detachSocket)
  if (!isPlain || response._header || response.finished || isHeard(response, response._events.socket)) {
    assignAsNode(response, socket)
    return false
  }
  if (lastOf(socket._events.close) !== onSocketClose) socket.off('close', onSocketClose).on('close', onSocketClose)
  socket._httpMessage = response
  response.socket = socket
  return true
}

export class Responses implements Predecessors {
  readonly keepAlive: KeepAlive
  waitingBytes = 0
  readonly #server: HttpServer
  readonly #socket: HttpSocket
  /** Requests with their responses in turn, oldest first. Only the first has the socket. */
  readonly #unanswered: (Incoming | Outgoing)[] = []
  /** Whether the first response has its socket without Node's listener on that. */
  #isQuicklyAssigned = false
  #isReleased = false
  #hasSentLast = false
  #successors: Successors | undefined
  readonly #onPendingData = (change: number) => {
    this.waitingBytes += change
    if (this.#successors) this.#successors.onPendingData(change)
    else this.onDrain()
  }
  readonly #onFinish = Responses.#finishListenerOf(this)

  constructor(server: HttpServer, socket: HttpSocket) {
    this.#server = server
    this.#socket = socket
    this.keepAlive = new KeepAlive(server, socket)
  }

  get last(): Outgoing | undefined {
    return this.#unanswered.at(-1) as Outgoing | undefined
  }

  prefetch(): number {
    const { _paused, _httpMessage, _hadError, _events } = this.#socket
    const isPlain = !_paused && !_httpMessage && !_hadError && lastOf(_events.close) !== undefined
    return (isPlain ? this.#unanswered.length : this.waitingBytes) | this.keepAlive.prefetch()
  }

  #isFull(): boolean {
    return this.#unanswered.length >= 2 * MAX_UNANSWERED
  }

  pauseIfBacklogged(): void {
    const socket = this.#socket
    const isBacklogged = socket._writableState.needDrain || this.waitingBytes >= socket.writableHighWaterMark
    if (socket._paused || !(isBacklogged || this.#isFull())) return
    socket._paused = true
    socket.pause()
  }

  /** Makes the response, and gives both to the program. */
  serve(request: Incoming, keepsAlive: boolean, hasBodyHeader: boolean): void {
    const server = this.#server
    const socket = this.#socket
    this.pauseIfBacklogged()
    const options = {
      highWaterMark: socket.writableHighWaterMark,
      rejectNonStandardBodyWrites: server.rejectNonStandardBodyWrites,
    }
    const response = new (server[RESPONSE_CLASS] as new (request: Incoming, options: object) => Outgoing)(
      request,
      options,
    )
    response._keepAliveTimeout = server.keepAliveTimeout
    response._maxRequestsPerSocket = server.maxRequestsPerSocket
    response._onPendingData = this.#onPendingData
    response.shouldKeepAlive = keepsAlive
    response[UNIQUE_HEADERS] = server[UNIQUE_HEADERS]
    this.#unanswered.push(request, response)
    if (requestStart.hasSubscribers) requestStart.publish({ request, response, socket, server })
    if (!hasBodyHeader && OPTIMIZES_EMPTY && server[OPTIMIZES_EMPTY] === true) {
      request._dumpAndCloseReadable()
      request._read(0)
    }
    if (!socket._httpMessage) this.#isQuicklyAssigned = assignQuickly(response, socket)
    listenToFinish(response, this.#onFinish)
    // What the program does to `rawHeaders` must not show in them.
    if (traits.makesHeadersAtOnce && request.httpVersionMinor === 1) void request.headers
    server.emit('request', request, response)
  }

  /** A program may emit 'finish' again on a response that is over, which must not end the next one. */
  static #finishListenerOf(responses: Responses): () => void {
    return function (this: unknown) {
      const first = responses.#unanswered[1] as Outgoing | undefined
      if (first && (this === first || first.finished)) responses.#finish(first)
    }
  }

  #finish(response: Outgoing): void {
    const socket = this.#socket
    const unanswered = this.#unanswered
    const request = unanswered[0] as Incoming
    if (responseFinish.hasSubscribers) responseFinish.publish({ request, response, socket, server: this.#server })
    if (DETACH_SIGNAL) (request[DETACH_SIGNAL] as () => void)()
    dropFirstPair(unanswered)
    const next = unanswered.length > 0 ? (unanswered[1] as Outgoing) : this.#successors?.first
    const isLeftUnread = traits.endsUnreadAtOnce && !next && isUnnoticed(request)
    if (!isLeftUnread) discardBody(request)
    this.#detach(response)
    process.nextTick(isLeftUnread ? closeBoth : emitClose, response, request)

    this.#hasSentLast = response._last
    if (response._last) socket.destroySoon()
    else if (unanswered.length > 0) assignAsNode(next!, socket)
    else if (next) this.#successors!.begin()
    else this.keepAlive.start(this.#isReleased)
    if (socket._paused && unanswered.length === 2 * MAX_UNANSWERED - 2) this.#onPendingData(0)
  }

  #detach(response: Outgoing): void {
    const socket = this.#socket
    const isPlain = this.#isQuicklyAssigned && socket._httpMessage === response && isNodesDetach(response.detachSocket)
    this.#isQuicklyAssigned = false
    if (this.#isReleased) socket.off('close', onSocketClose)
    if (isPlain) socket._httpMessage = response.socket = null
    else response.detachSocket(socket)
  }

  onDrain(): void {
    const socket = this.#socket
    if (socket._paused && this.waitingBytes <= socket.writableHighWaterMark && !this.#isFull()) {
      socket._paused = false
      socket.resume()
    }
    const response = socket._httpMessage
    if (!response || response.finished || !response[NEEDS_DRAIN]) return
    if (traits.drainsOnlyWhenEmpty && response.writableLength !== 0) return
    response[NEEDS_DRAIN] = false
    response.emit('drain')
  }

  /** The socket gets another owner, whose listeners must come before that of any later response. */
  release(): void {
    this.#isReleased = true
    if (!this.#isQuicklyAssigned) this.#socket.off('close', onSocketClose)
  }

  /** Node's parser has become that owner, with these listeners. Its responses wait for those that are unanswered. */
  precede(nodes: NodesListeners): void {
    if (this.last) this.#successors = new Successors(this.#socket, this, nodes)
  }

  /** The client will send no more. */
  onEnd(): void {
    const { last } = this
    if (last && this.#server.httpAllowHalfOpen) last._last = true
    else this.#socket.end()
  }

  onClose(): void {
    this.keepAlive.close()
    const all = this.#unanswered.splice(0)
    const { requests = [], first } = this.#successors ?? {}
    for (const request of [...all.filter((_, index) => index % 2 === 0), ...requests]) request.destroy(aborted())
    if (!traits.abortsWaitingResponses) return
    const current = this.#socket._httpMessage
    // The first has been given the socket, even if it no longer has it, unless it came after the last.
    const waiting = all.filter((_, index) => index % 2 === 1).slice(this.#hasSentLast ? 0 : 1)
    for (const response of [...waiting, first]) if (response !== current) response?.destroy(aborted())
  }
}
