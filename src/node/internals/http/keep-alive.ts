// The timeout between two requests. Node sets and clears the socket's timer for each request. This only notes the
// time, and a timer of its own looks at that now and then.
import { preciseNow, setTimeout, clearTimeout } from '../../../bridge/at-load.js'
import { vetter } from '../shape.js'
import { type HttpServer, type HttpSocket, TIMER, traits } from './shape.js'

const DEFAULT_BUFFER_MS = 1000
const isNodesSetTimeout = vetter('internal/stream_base_commons')

const orElse = (value: number | undefined, fallback: number) =>
  Number.isFinite(value) && value! >= 0 ? value! : fallback

/** Whether the socket's own timer is set, even if it has fired, or the program would see the calls that set it. */
const mustSetTimeout = (socket: HttpSocket) =>
  (socket[TIMER] as { _onTimeout?: unknown } | null)?._onTimeout != null || !isNodesSetTimeout(socket.setTimeout)

/** It takes the place of the socket's own timer while that is not set, and so hears of each read and write. */
export class KeepAlive {
  /** To Node's code, this is a timer that has been cleared. */
  readonly _destroyed = true
  readonly #server: HttpServer
  readonly #socket: HttpSocket
  /** 0 during a request. */
  #duration = 0
  #deadline = Infinity
  #timer: NodeJS.Timeout | undefined
  #timerDeadline = Infinity

  constructor(server: HttpServer, socket: HttpSocket) {
    this.#server = server
    this.#socket = socket
  }

  prefetch(): number {
    return this.#deadline < this.#timerDeadline ? 1 : 0
  }

  /** After the last response that is due. Nothing would clear our timer for a socket that has another owner. */
  start(isReleased: boolean): void {
    const socket = this.#socket
    const { keepAliveTimeout } = this.#server
    if (!orElse(keepAliveTimeout, 0) || socket.destroyed) return
    const buffer = traits.hasKeepAliveBuffer ? this.#server.keepAliveTimeoutBuffer : undefined
    const duration = (this.#duration = keepAliveTimeout + orElse(buffer, DEFAULT_BUFFER_MS))
    if (isReleased || mustSetTimeout(socket) || duration >= 2 ** 31) return void socket.setTimeout(duration)
    ;(socket as { timeout?: number }).timeout = duration
    socket[TIMER] = this
    this.#postpone()
  }

  /** At the next request. */
  stop(): void {
    if (this.#duration === 0) return
    const socket = this.#socket
    this.#duration = 0
    this.#deadline = Infinity
    if (this.#server.timeout || mustSetTimeout(socket)) socket.setTimeout(this.#server.timeout || 0)
    else (socket as { timeout?: number }).timeout = 0
  }

  /** For a connection that Node takes over. `stop` must still be called. */
  moveToSocket(): void {
    if (this.#deadline < Infinity && this.#socket.timeout === this.#duration) this.#socket.setTimeout(this.#duration)
  }

  refresh(): void {
    if (this.#deadline < Infinity) this.#postpone()
  }

  #postpone(): void {
    this.#deadline = preciseNow() + this.#duration
    if (this.#deadline < this.#timerDeadline) this.#arm(this.#duration)
  }

  #arm(delay: number): void {
    clearTimeout(this.#timer)
    this.#timerDeadline = this.#deadline
    this.#timer = setTimeout(KeepAlive.#look, Math.ceil(delay), this).unref()
  }

  static #look(self: KeepAlive): void {
    const socket = self.#socket
    self.#timerDeadline = Infinity
    if (self.#deadline === Infinity || socket.timeout !== self.#duration || socket[TIMER] !== self || socket.destroyed)
      return
    const remaining = self.#deadline - preciseNow()
    if (remaining > 0) self.#arm(remaining)
    else socket._onTimeout()
  }

  close(): void {
    clearTimeout(this.#timer)
    if (this.#socket[TIMER] === this) this.#socket[TIMER] = null
  }
}
