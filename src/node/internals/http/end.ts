// A short way through `response.end`. The head and a small body go straight to the kernel, past the socket's stream
// machinery. Node's own `end` then finds nothing left to write, and does all the rest.
import { Buffer } from 'node:buffer'
import { vetter } from '../shape.js'
import { loopHandleOf, writesAsNode } from '../socket.js'
import { type HttpSocket, OUTGOING_MODULES, type Outgoing, outgoing } from './shape.js'

/** Below any socket's high-water mark, past which a write has consequences. */
const MAX_BODY = 8 * 1024

const nodesEnd = outgoing.end as (this: Outgoing, chunk?: unknown, encoding?: unknown, callback?: unknown) => Outgoing
const [isNodesSend, isNodesWriteRaw] = [0, 0].map(() => vetter(...OUTGOING_MODULES))

function isClear(response: Outgoing, socket: HttpSocket): boolean {
  const isUntouched = !response.finished && !response.destroyed && !response._headerSent && !response.writableCorked
  return isUntouched && response.outputSize === 0 && socket._httpMessage === response && writesAsNode(socket)
}

const isUnpatched = (response: Outgoing) => isNodesSend(response._send) && isNodesWriteRaw(response._writeRaw)

/** Returns whether all of the response has been sent. */
function sendWhole(response: Outgoing, body: string | Uint8Array): boolean {
  const socket = response.socket as HttpSocket | null
  const handle = socket && loopHandleOf(socket)
  if (!handle?.sink || response.strictContentLength || !isClear(response, socket!) || !isUnpatched(response))
    return false
  if (!response._header) {
    response._contentLength = typeof body === 'string' ? Buffer.byteLength(body) : body.length
    response._implicitHeader()
    // A patched `writeHead` may have done anything.
    if (!response._header || !isClear(response, socket!) || loopHandleOf(socket!) !== handle) return false
  }
  if (socket!._writableState.defaultEncoding !== 'utf8') return false
  const head = response._header
  const isChunked = response.chunkedEncoding
  // A listener would see `chunkedEncoding` while `end` has it off.
  if (isChunked && response._events.prefinish !== undefined) return false
  if (!response._hasBody && (body !== '' || isChunked)) return false
  if (head.length + body.length * 3 >= socket!.writableHighWaterMark) return false
  socket!._unrefTimer()
  if (!isChunked)
    return typeof body === 'string' && body ? handle.tryWhole('', head + body, '') : handle.tryWhole(head, body, '')
  const end = `0\r\n${response._trailer}\r\n`
  if (body.length === 0) return handle.tryWhole(head, '', end)
  const size = typeof body === 'string' ? Buffer.byteLength(body) : body.length
  return handle.tryWhole(`${head}${size.toString(16)}\r\n`, body, `\r\n${end}`)
}

export function end(this: Outgoing, chunk?: unknown, encoding?: unknown, callback?: unknown): Outgoing {
  const body = chunk ?? ''
  const isSmall = (typeof body === 'string' || body instanceof Buffer) && body.length <= MAX_BODY
  const isUtf8 = encoding == null || encoding === 'utf8' || typeof encoding === 'function'
  if (!isSmall || !isUtf8 || !sendWhole(this, body)) return nodesEnd.call(this, chunk, encoding, callback)
  const { chunkedEncoding } = this
  this._headerSent = true
  this.chunkedEncoding = false
  nodesEnd.call(this, undefined, undefined, typeof encoding === 'function' ? encoding : callback)
  this.chunkedEncoding = chunkedEncoding
  return this
}
