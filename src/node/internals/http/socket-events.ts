// What an HTTP connection does on those events of its socket that need nothing but the socket.
import { Buffer } from 'node:buffer'
import { codedError } from '../../../arguments/errors.js'
import { HANDLE } from '../stream-handles.js'
import { http, type HttpSocket } from './shape.js'

interface Readable {
  reading: boolean
  readStart(): number
  readStop(): number
}

const STATUS_OF: Record<string, number | undefined> = {
  HPE_HEADER_OVERFLOW: 431,
  HPE_CHUNK_EXTENSIONS_OVERFLOW: 413,
  ERR_HTTP_REQUEST_TIMEOUT: 408,
}

const ignore = () => {}

export function onError(this: HttpSocket, error: Error): void {
  this.off('error', onError)
  if (!this.listeners('error').includes(ignore)) this.on('error', ignore)
  if (this.server.emit('clientError', error, this)) return
  if (this.writable && !this._httpMessage?._headerSent) {
    const status = STATUS_OF[(error as NodeJS.ErrnoException).code!] ?? 400
    this.write(Buffer.from(`HTTP/1.1 ${status} ${http.STATUS_CODES[status]}\r\nConnection: close\r\n\r\n`))
  }
  this.destroy(error)
}

export function onTimeout(this: HttpSocket): void {
  const request = this.parser?.incoming
  const isHeard = [
    request && !request.complete && request.emit('timeout', this),
    this._httpMessage?.emit('timeout', this),
    this.server.emit('timeout', this),
  ]
  if (!isHeard.some(Boolean)) this.destroy()
}

const sharing = new WeakSet<HttpSocket>()

/** Whether the program has been seen listening to the input. From then on Node's parser reads it as a stream. */
export function isInputShared(socket: HttpSocket): boolean {
  if (Array.isArray(socket._events.data) || socket._events.readable !== undefined) sharing.add(socket)
  return sharing.has(socket)
}

/** A paused connection reads nothing at all, not even its end. One that is shared fills its buffer first. */
export function onPause(this: HttpSocket): void {
  const handle = this[HANDLE] as Readable | null
  if (!handle?.reading || isInputShared(this)) return
  handle.reading = false
  handle.readStop()
}

/** A socket that is paused already emits nothing, though a chunk that it has emitted may have had it read on. */
export function pauseInput(socket: HttpSocket): void {
  onPause.call(socket.pause())
}

export function onResume(this: HttpSocket): void {
  const handle = this[HANDLE] as Readable | null
  if (this._paused) return void this.pause()
  // A shared socket reads on by itself once its buffer has drained.
  if (!handle || handle.reading || (this.readableLength > 0 && isInputShared(this))) return
  handle.reading = true
  handle.readStart()
}

export function refuseEncoding(): never {
  throw codedError('ERR_HTTP_SOCKET_ENCODING', 'Changing the socket encoding is not allowed per RFC7230 Section 3.')
}
