// Node's own parser, which has the last word on whatever is unusual.
import { Buffer } from 'node:buffer'
import { drainTicks } from '../../../bridge/bridge.js'
import { type AnyFunction, withReplaced } from '../shape.js'
import { BodyStops } from './body-stops.js'
import {
  common,
  type HttpServer,
  type HttpSocket,
  type Incoming,
  type NodeParser,
  nodesListener,
  type ParseError,
} from './shape.js'
import { isInputShared } from './socket-events.js'
import type { NodesListeners } from './successors.js'

const { HTTPParser, freeParser, parsers, prepareError } = common

/** Starts of connections that leave a parser where ours stands. */
export const PRIMERS = {
  betweenRequests: '',
  afterLastRequest: 'GET / HTTP/1.0\r\n\r\n',
  inBody: 'POST / HTTP/1.1\r\nContent-Length: 1\r\n\r\n',
  beforeFirstChunk: 'POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n',
  afterChunk: 'POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nx',
}

/** The socket whose input is being read on its way to the program's own listeners. */
let shared: HttpSocket | undefined

export function readShared(socket: HttpSocket, read: () => void): void {
  const outer = shared
  shared = socket
  try {
    read()
  } finally {
    shared = outer
  }
}

/**
 * Node runs ticks after each piece of a body and after trailers, unless the input is shared. Once a socket has its end
 * buffered, one of them would emit that ahead of the input being read. Returns whether none has thrown.
 */
export const runTicksInBody = (socket: HttpSocket): boolean =>
  socket === shared || socket._readableState.ended === true || drainTicks()

/** Breaks a parser as a tick's own exception would, which has been reported already. */
const TICK_HAS_THROWN = new Error('A tick has thrown')

/** Node 26 keeps a parser's first callback for good, so ours must ask whether it is being fed. */
const socketsBeingFed = new WeakMap<NodeParser, HttpSocket>()

const withTicks = (callback: AnyFunction) =>
  function (this: NodeParser, ...args: unknown[]) {
    callback.apply(this, args)
    const socket = socketsBeingFed.get(this)
    if (socket && !runTicksInBody(socket)) throw TICK_HAS_THROWN
  }

/** Node's parser runs them itself only when it is fed natively. Returns undefined if one has thrown. */
function withTicksInBody<T>(socket: HttpSocket, parser: NodeParser, feed: () => T): T | undefined {
  const callbacks = [HTTPParser.kOnBody, HTTPParser.kOnHeaders].map((slot) => [slot, parser[slot]] as const)
  for (const [slot, callback] of callbacks) parser[slot] = withTicks(callback)
  socketsBeingFed.set(parser, socket)
  try {
    return feed()
  } catch (error) {
    if (error !== TICK_HAS_THROWN) throw error
    return undefined
  } finally {
    socketsBeingFed.delete(parser)
    for (const [slot, callback] of callbacks) parser[slot] = callback
  }
}

/** A parser that stands beside the connection, and announces no request. It must be freed. */
export class SideParser {
  readonly #parser = parsers.alloc()
  readonly #stops: BodyStops
  #heads = 0

  constructor(server: HttpServer, primer: string) {
    const parser = this.#parser
    this.#stops = new BodyStops(primer === PRIMERS.afterChunk)
    parser.initialize(HTTPParser.REQUEST, {}, server.maxHeaderSize || 0, 0)
    if (typeof server.maxHeadersCount === 'number') parser.maxHeaderPairs = server.maxHeadersCount << 1
    parser.onIncoming = () => (this.#heads++, 0)
    if (primer) parser.execute(Buffer.from(primer))
  }

  /** The error in `bytes`, unless a whole head comes before it. */
  errorIn(bytes: Buffer): ParseError | undefined {
    const before = this.#heads
    const error = this.#execute(bytes)
    return this.#heads === before ? error : undefined
  }

  /** The error of input that ends here. */
  errorAtEnd(): ParseError | undefined {
    return this.#parser.finish() || undefined
  }

  /**
   * Gives `request` the rest of its chunked body. Returns how many of the bytes belong to that, or the error, or nothing
   * if a tick has thrown.
   */
  readBody(socket: HttpSocket, request: Incoming, bytes: Buffer): number | ParseError | undefined {
    Object.assign(this.#parser, { socket, incoming: request })
    return withTicksInBody(socket, this.#parser, () => {
      let start = 0
      while (start < bytes.length && !request.complete) {
        const end = this.#stops.next(bytes, start)
        const error = this.#execute(bytes.subarray(start, end))
        if (error) return error
        start = end
      }
      return start
    })
  }

  #execute(bytes: Buffer): ParseError | undefined {
    const result = this.#parser.execute(bytes)
    if (typeof result === 'number') return undefined
    prepareError(result, this.#parser, bytes)
    return result
  }

  free(): void {
    freeParser(this.#parser)
  }
}

export function askNode<T>(server: HttpServer, primer: string, ask: (parser: SideParser) => T): T {
  const parser = new SideParser(server, primer)
  try {
    return ask(parser)
  } finally {
    parser.free()
  }
}

/** By event, where our listener stood among the program's, or -1 if the program has removed it. */
export type Places = [event: string, place: number][]

/** Node's listeners have just been added, and so are the last. */
function putInPlaces(socket: HttpSocket, places: Places): void {
  for (const [event, place] of places) {
    const listeners = socket._events[event]
    if (place < 0) socket.off(event, socket.listeners(event).at(-1) as () => void)
    else if (Array.isArray(listeners)) listeners.splice(place, 0, listeners.pop())
  }
}

export interface ParserObserver {
  onFirst(request: Incoming): void
  /** The connection has closed or been upgraded. */
  onFreed(): void
}

/** Makes a connection Node's for good, starting with the bytes that we have not used. */
export function handOver(
  server: HttpServer,
  socket: HttpSocket,
  lastRequest: Incoming | null,
  unread: Buffer,
  places: Places,
  { onBegun, onFirst, onFreed }: ParserObserver & { onBegun(listeners: NodesListeners): void },
): void {
  const hasOtherReaders = socket.listenerCount('data') > 0 || isInputShared(socket)
  const parts = [unread]
  if (!hasOtherReaders) for (let part; socket.readableLength > 0 && (part = socket.read());) parts.push(part)
  // The socket has had that timeout, and the program may have changed it since.
  withReplaced(server, 'timeout', 0, () => nodesListener.call(server, socket))
  const parser = socket.parser as NodeParser
  parser.incoming = lastRequest
  const latest = (name: string) => socket.listeners(name).at(-1) as (bytes?: Buffer) => void
  const [onData, end, close, drain] = ['data', 'end', 'close', 'drain'].map(latest)
  putInPlaces(socket, places)
  onBegun({ close, data: onData, drain, end })
  // Node shares the input only with a reader that it has seen being added.
  const nobody = () => {}
  if (hasOtherReaders) socket.on('data', nobody).off('data', nobody)
  const { onIncoming } = parser
  parser.onIncoming = (request, keepsAlive) => {
    parser.onIncoming = onIncoming
    onFirst(request)
    return onIncoming(request, keepsAlive)
  }
  parser.remove = () => {
    Reflect.deleteProperty(parser, 'remove')
    parser.remove()
    onFreed()
  }
  socket.resume()
  // The closures above live as long as the connection, and would keep the parts.
  withTicksInBody(socket, parser, () => onData(Buffer.concat(parts.splice(0))))
}
