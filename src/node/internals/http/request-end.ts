// What becomes of a request once its response is out.
// The global is an accessor, which costs a call at each use.
import process from 'node:process'
import { vetter } from '../shape.js'
import { type HttpSocket, type Incoming, INCOMING_MODULES } from './shape.js'

const isNodesEmit = vetter('events')
const isNodesDestroy = vetter('internal/streams/destroy')
const isNodesOwnDestroy = vetter(...INCOMING_MODULES)

/** Lets go of a request once it has been read to its end. */
function forget(this: Incoming): void {
  const parser = (this.socket as HttpSocket | null)?.parser
  if (parser?.incoming !== this) return
  if (this.readableEnded) parser.incoming = null
  else this.on('end', forget)
}

/** Unless the program is reading it. */
export function discardBody(request: Incoming): void {
  if (!request._consuming && !request._readableState.resumeScheduled) request._dump()
  forget.call(request)
}

/** Whether it is whole and empty, and no listener or patch would see it end. */
export function isUnnoticed(request: Incoming): boolean {
  const state = request._readableState
  const isIdle = request._eventsCount === 0 && !request._consuming && !request._dumped && state.flowing === null
  if (!isIdle || !request.complete || state.length !== 0 || state.destroyed || state.endEmitted) return false
  return isNodesEmit(request.emit) && isNodesDestroy(request.destroy) && isNodesOwnDestroy(request._destroy)
}

function emitClose(request: Incoming): void {
  request._readableState.closeEmitted = true
  if (request._eventsCount > 0 || !isNodesEmit(request.emit)) request.emit('close')
}

/** Leaves it as its 'end' event and its destruction would. A tick that is due may yet listen for 'close'. */
export function endSilently(request: Incoming): void {
  const state = request._readableState
  request._dumped = state.endEmitted = state.destroyed = state.closed = true
  forget.call(request)
  process.nextTick(emitClose, request)
}
