import type { Stream } from '../../handles/stream.js'
import { Tcp } from '../../handles/tcp.js'
import { statusOf } from '../errors.js'

interface KeepAlive {
  delay: number
  interval: number
  count: number
}

/** Linux's default, which Node leaves in place when it is given no delay. */
const DEFAULT_KEEPALIVE_DELAY = 7200

/** What a socket has been told, kept so that it also reaches a stream that comes later. */
export class SocketOptions {
  #noDelay = false
  #keepAlive: KeepAlive | undefined
  #referenced = true
  typeOfService: number | undefined

  applyTo(stream: Stream): void {
    if (!this.#referenced) stream.unref()
    if (!(stream instanceof Tcp)) return
    if (this.#noDelay) statusOf(() => stream.nodelay(true))
    if (this.#keepAlive) this.#applyKeepAlive(stream)
  }

  setReferenced(stream: Stream | undefined, referenced: boolean): void {
    if (referenced === this.#referenced) return
    this.#referenced = referenced
    if (stream && !stream.closing) stream[referenced ? 'ref' : 'unref']()
  }

  setNoDelay(stream: Stream | undefined, enable: boolean): void {
    if (enable === this.#noDelay) return
    this.#noDelay = enable
    if (stream instanceof Tcp) statusOf(() => stream.nodelay(enable))
  }

  /** Times are in milliseconds. */
  setKeepAlive(stream: Stream | undefined, enable: boolean, delayMs = 0, intervalMs = 0, probes = 0): void {
    const atLeastOne = (value: number, fallback: number) => Math.max(value | 0, 0) || fallback
    const delay = atLeastOne(delayMs / 1000, DEFAULT_KEEPALIVE_DELAY)
    const [interval, count] = [atLeastOne(intervalMs / 1000, 1), atLeastOne(probes, 10)]
    const old = this.#keepAlive
    if (enable ? old?.delay === delay && old.interval === interval && old.count === count : !old) return
    this.#keepAlive = enable ? { delay, interval, count } : undefined
    if (stream instanceof Tcp) this.#applyKeepAlive(stream)
  }

  #applyKeepAlive(tcp: Tcp): void {
    const timings = this.#keepAlive
    statusOf(() => tcp.keepalive(timings !== undefined, timings?.delay, timings?.interval, timings?.count))
  }
}
