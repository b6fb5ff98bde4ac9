// Finds the requests in a connection's input. It takes bytes from any source, cut anywhere.
import type { AsyncResource } from 'node:async_hooks'
import { Buffer } from 'node:buffer'
import { HeadFlag } from '../../../bridge/binding.js'
import { parsed } from '../../../bridge/http-framing.js'
import { chunkOf, NO_TABLE } from '../../../handles/direct-stream.js'
import { Loop } from '../../../handles/loop.js'
import { CR, LF } from './body-stops.js'
import { askNode, PRIMERS, runTicksInBody, SideParser } from './node-parser.js'
import { http, type HttpServer, type HttpSocket, type Incoming, type ParseError } from './shape.js'
import { pauseInput } from './socket-events.js'

/** What the next byte of input is. */
const enum Expecting {
  Head,
  Body,
  FirstChunk,
  ChunkData,
  NextChunk,
  /** Node's parser reads the rest of this body. */
  UnusualBody,
  /** An exception or a parse error has ended the reading inside a request, which stays open until it times out. */
  BrokenBody,
  /** The last request has been read. */
  Nothing,
  /** Input is only kept, for whoever gets the connection next. */
  NextOwner,
  /** An exception or a parse error has ended the reading between requests. */
  Failure,
}

/** What a connection makes of a head. */
export const enum Verdict {
  KeepsAlive,
  IsLast,
  Upgrades,
  /** The reader keeps it for Node. */
  Unusual,
}

const NO_BYTES = Buffer.alloc(0)
/** From so many, Node's parser hands headers over as it does trailers. */
const MANY_HEADERS = 32

export abstract class RequestReader {
  readonly server: HttpServer
  readonly socket: HttpSocket
  /** The request that is being read, or was last. Packages find it as `socket.parser.incoming`. */
  incoming: Incoming | null = null
  protected isClosed = false
  readonly #maxHeadSize: number
  #expecting = Expecting.Head
  #afterBody = Expecting.Head
  #isFirst = true
  /** Node's parser does so once it has handed over trailers. */
  #runsTicksBeforeHeads = false
  /** Of the body or the chunk. */
  #remaining = 0
  /** Input that could not be used yet. */
  #kept: Buffer | undefined
  /** Set during `read`. Input that comes from ticks meanwhile waits here. */
  #later: Buffer[] | null | undefined
  #sideParser: SideParser | undefined
  #failure: ParseError | undefined

  constructor(server: HttpServer, socket: HttpSocket) {
    this.server = server
    this.socket = socket
    this.#maxHeadSize = Math.min(server.maxHeaderSize || http.maxHeaderSize, 2 ** 30)
  }

  /** `parsed` holds a head, of which `text` is the bytes. Unless it is unusual, this sets `incoming`. */
  protected abstract onHead(text: string): Verdict
  protected abstract onUnusualHead(reason: string): void
  protected abstract onUnusualBody(reason: string): void
  protected abstract onParseError(error: ParseError): void
  /** All input so far has been used, kept, or lost to an exception. */
  protected abstract afterRead(): void
  /** Whether no further request is to begin. A body that has begun is read on until the connection is closed. */
  protected abstract get hasStopped(): boolean
  protected abstract get context(): AsyncResource

  /** Whether a request has begun to arrive, and is not all there. */
  protected get isInRequest(): boolean {
    return this.#expecting === Expecting.Head ? this.#kept !== undefined : this.#expecting < Expecting.Nothing
  }

  protected get isInBody(): boolean {
    return this.#expecting !== Expecting.Head && this.#expecting < Expecting.Nothing
  }

  /** For the connection's next owner. */
  protected takeKept(): Buffer {
    const kept = this.#kept ?? Buffer.alloc(0)
    this.#kept = undefined
    return kept
  }

  protected read(bytes: Buffer, start: number, end: number, tableAt: number): void {
    if (this.#later !== undefined) return void (this.#later ??= []).push(chunkOf(bytes, start, end))
    if (this.#hasFailed()) return this.onParseError(this.#failure ?? callbackError())
    let hasThrown = true
    this.#later = null
    try {
      this.#readPiece(bytes, start, end, tableAt)
      for (let piece; (piece = (this.#later as Buffer[] | null)?.shift());)
        this.#readPiece(piece, 0, piece.length, NO_TABLE)
      hasThrown = false
    } finally {
      this.#later = undefined
      // The rest of the input is lost, as in Node, so nothing after it may count as a request.
      if (hasThrown) this.#stopForGood()
      this.afterRead()
    }
  }

  #hasFailed(): boolean {
    return this.#expecting === Expecting.BrokenBody || this.#expecting === Expecting.Failure
  }

  #stopForGood(): void {
    this.#expecting = this.incoming?.complete === false ? Expecting.BrokenBody : Expecting.Failure
  }

  #readPiece(bytes: Buffer, start: number, end: number, tableAt: number): void {
    if (this.#kept) {
      bytes = Buffer.concat([this.#kept, bytes.subarray(start, end)])
      ;[this.#kept, start, end, tableAt] = [undefined, 0, bytes.length, NO_TABLE]
    }
    for (let at = start; at < end && (!this.hasStopped || (this.isInBody && !this.isClosed));) {
      // What one request's listeners have entered with `enterWith` must not reach the next.
      const used =
        at === start
          ? this.#readPart(bytes, at, end, tableAt)
          : this.context.runInAsyncScope(this.#readLaterPart, this, bytes, at, end)
      if (used === 0) return void (this.#kept = chunkOf(bytes, at, end))
      at += used
    }
  }

  // Each of these returns how many bytes it has used. With 0, the rest is kept.

  /** Ticks may be due from the parts before it. */
  #readLaterPart(bytes: Buffer, start: number, end: number): number {
    if (this.#expecting !== Expecting.Head) return this.#readOther(bytes, start, end)
    parsed.parseHead(bytes, start, end, this.#maxHeadSize)
    if (parsed.length <= 0) return this.#readPart(bytes, start, end, NO_TABLE)
    if (!this.#runsTicksBeforeHeads && parsed.headerCount < MANY_HEADERS) return this.#takeHead(bytes, start)
    if (!runTicksInBody(this.socket)) this.#stopForGood()
    return this.hasStopped ? end - start : this.#readPart(bytes, start, end, NO_TABLE)
  }

  #readPart(bytes: Buffer, start: number, end: number, tableAt: number): number {
    if (this.#expecting !== Expecting.Head) return this.#readOther(bytes, start, end)
    // Some clients end a body with a line break of their own.
    let at = start
    while (!this.#isFirst && at < end && (bytes[at] === CR || bytes[at] === LF)) at++
    return at > start ? at - start : this.#readHead(bytes, start, end, tableAt)
  }

  #readHead(bytes: Buffer, start: number, end: number, tableAt: number): number {
    const isParsed = tableAt !== NO_TABLE && parsed.use(Loop.default().bridge.slab.words, tableAt, this.#maxHeadSize)
    if (!isParsed) parsed.parseHead(bytes, start, end, this.#maxHeadSize)
    return this.#takeHead(bytes, start)
  }

  #takeHead(bytes: Buffer, start: number): number {
    const { length, flags, bodyLength } = parsed
    if (length === 0) return 0
    if (length > 0 && parsed.headerCount >= MANY_HEADERS) this.#runsTicksBeforeHeads = true
    if (length < 0) this.onUnusualHead(parsed.whyUnusual)
    const verdict = length < 0 ? Verdict.Unusual : this.onHead(bytes.toString('latin1', start, start + length))
    if (verdict === Verdict.Unusual) {
      this.#expecting = Expecting.NextOwner
      return 0
    }
    this.#afterBody =
      verdict === Verdict.KeepsAlive
        ? Expecting.Head
        : verdict === Verdict.IsLast
          ? Expecting.Nothing
          : Expecting.NextOwner
    this.#isFirst = false
    this.#remaining = bodyLength
    if (this.hasStopped) this.#expecting = Expecting.Failure
    else if (flags & HeadFlag.Chunked) this.#expecting = Expecting.FirstChunk
    else if (bodyLength > 0) this.#expecting = Expecting.Body
    else this.#complete()
    return length
  }

  #readOther(bytes: Buffer, start: number, end: number): number {
    switch (this.#expecting) {
      case Expecting.Body:
      case Expecting.ChunkData:
        return this.#readData(bytes, start, Math.min(end, start + this.#remaining))
      case Expecting.FirstChunk:
      case Expecting.NextChunk:
        return this.#readChunkStart(bytes, start, end)
      case Expecting.UnusualBody:
        return this.#readUnusualBody(chunkOf(bytes, start, end))
      case Expecting.Nothing: {
        const rest = chunkOf(bytes, start, end)
        const error = askNode(this.server, PRIMERS.afterLastRequest, (parser) => parser.errorIn(rest))
        if (error) this.fail(error)
        return rest.length
      }
      default:
        return this.#expecting === Expecting.NextOwner ? 0 : end - start
    }
  }

  #readData(bytes: Buffer, start: number, end: number): number {
    const request = this.incoming
    this.#remaining -= end - start
    if (request && !request._dumped && !request.push(chunkOf(bytes, start, end))) pauseInput(this.socket)
    // A listener may have failed to take its piece, so as in Node the body never ends.
    if (!runTicksInBody(this.socket)) this.#expecting = Expecting.BrokenBody
    else if (this.#remaining === 0 && this.#expecting === Expecting.Body) this.#complete()
    else if (this.#remaining === 0) this.#expecting = Expecting.NextChunk
    return end - start
  }

  #readChunkStart(bytes: Buffer, start: number, end: number): number {
    this.#remaining = parsed.parseChunkStart(bytes, start, end, this.#expecting === Expecting.NextChunk)
    const { length } = parsed
    if (length < 0) {
      this.onUnusualBody(parsed.whyUnusual)
      this.#sideParser = new SideParser(this.server, this.#primer)
      this.#expecting = Expecting.UnusualBody
      return this.#readOther(bytes, start, end)
    }
    if (length > 0 && this.#remaining > 0) this.#expecting = Expecting.ChunkData
    else if (length > 0) this.#complete()
    return length
  }

  #readUnusualBody(bytes: Buffer): number {
    const request = this.incoming!
    const used = this.#sideParser!.readBody(this.socket, request, bytes)
    if (used === undefined) this.#stopForGood()
    else if (typeof used !== 'number') this.fail(used)
    else if (request.complete) {
      this.freeParser()
      this.#runsTicksBeforeHeads ||= request.rawTrailers.length > 0
      this.#expecting = this.#afterBody
    }
    return typeof used === 'number' ? used : bytes.length
  }

  #complete(): void {
    const { incoming, socket } = this
    this.#expecting = this.#afterBody
    if (incoming) {
      incoming.complete = true
      incoming.push(null)
    }
    if (!socket.readableFlowing && !socket._paused && socket.readable) socket.resume()
  }

  get #primer(): string {
    if (this.#expecting === Expecting.FirstChunk) return PRIMERS.beforeFirstChunk
    if (this.#expecting === Expecting.NextChunk) return PRIMERS.afterChunk
    return this.isInBody ? PRIMERS.inBody : PRIMERS.betweenRequests
  }

  /** The error of input that ends here, if it does so inside a request. */
  protected errorAtEnd(): ParseError | undefined {
    if (!this.isInRequest || this.#hasFailed()) return undefined
    if (this.#sideParser) return this.#sideParser.errorAtEnd()
    return askNode(this.server, this.#primer, (parser) => parser.errorIn(this.#kept ?? NO_BYTES) ?? parser.errorAtEnd())
  }

  protected fail(error: ParseError): void {
    this.#stopForGood()
    this.#failure = error
    this.onParseError(error)
  }

  protected freeParser(): void {
    this.#sideParser?.free()
    this.#sideParser = undefined
  }
}

/** What Node's parser answers once a request's handler has thrown. */
function callbackError(): ParseError {
  const reason = 'User callback error'
  return Object.assign(new Error(`Parse Error: ${reason}`), { code: 'HPE_CB_HEADERS_COMPLETE', reason })
}
