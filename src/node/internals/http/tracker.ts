// Node finds a server's idle and overdue connections in a native list of its parsers. Ours are added to its answers, so
// closing them, and timing them out, stays Node's own code.
import { preciseNow } from '../../../bridge/at-load.js'
import { expectMethods, override } from '../shape.js'
import type { ParserObserver } from './node-parser.js'
import { common, type HttpSocket, type Incoming } from './shape.js'
import { onError } from './socket-events.js'

export interface Tracked {
  readonly socket: HttpSocket
  /** When the request that is not all there began to arrive, or else 0. */
  startedAt: number
  readonly hasHead: boolean
  /** Nothing has arrived yet. */
  readonly isFresh: boolean
  /** Its index in the tracker's list. */
  place: number
}

export interface ConnectionsList {
  all(): object[]
  idle(): object[]
  expired(headersTimeout: number, requestTimeout: number): object[]
}

let isFreshIdle: boolean | undefined

/** Whether this Node counts a connection that has sent nothing as idle. */
function probe(like: ConnectionsList): boolean {
  const list = new (like.constructor as new () => ConnectionsList)()
  const parser = common.parsers.alloc()
  parser.initialize(common.HTTPParser.REQUEST, {}, 0, 0, list)
  const isIdle = list.idle().length > 0
  common.freeParser(parser)
  return isIdle
}

// A `Set` that is added to and deleted from keeps all its former members alive until a full collection.
function enter(list: Tracked[], one: Tracked): void {
  one.place = list.push(one) - 1
}

function remove(list: Tracked[], one: Tracked): void {
  const { place } = one
  if (list[place] !== one) return
  const last = list.pop()!
  if (last !== one) list[(last.place = place)] = last
}

export class Tracker {
  readonly #connections: Tracked[] = []
  /** Requests that began on the engine, and went to Node unfinished. */
  readonly #handedOver: Tracked[] = []

  constructor(list: ConnectionsList) {
    expectMethods(list, 'ConnectionsList', 'all idle expired')
    const nodes = Object.getPrototypeOf(list) as ConnectionsList
    const isIdle = (one: Tracked) => (one.isFresh ? (isFreshIdle ??= probe(list)) : one.startedAt === 0 && !one.hasHead)
    override(list, {
      all: () => [...this.#connections, ...nodes.all.call(list)],
      idle: () => [...this.#connections.filter(isIdle), ...nodes.idle.call(list)],
      expired: (...limits: [number, number]) => [
        ...this.#expired(...limits),
        ...this.#unreported(nodes.expired.apply(list, limits)),
      ],
    })
  }

  add(connection: Tracked): this {
    enter(this.#connections, connection)
    return this
  }

  delete(connection: Tracked): void {
    remove(this.#connections, connection)
  }

  /** Node's clock starts anew at a hand-over. Returns what must be told of the parser after it. */
  watchFirstRequest(socket: HttpSocket, startedAt: number): ParserObserver {
    // The watch lasts as long as the connection. Until the request is whole, the parser holds it.
    let first: WeakRef<Incoming> | undefined
    const watch = {
      socket,
      isFresh: false,
      place: -1,
      get hasHead() {
        return first !== undefined
      },
      get startedAt() {
        return first && first.deref()?.complete !== false ? 0 : startedAt
      },
      set startedAt(time) {
        startedAt = time
      },
    }
    enter(this.#handedOver, watch)
    return { onFirst: (request) => void (first = new WeakRef(request)), onFreed: () => remove(this.#handedOver, watch) }
  }

  /** Node's clock runs too, for a request that has been handed over. */
  #unreported(parsers: object[]): object[] {
    const reported = new Set(
      this.#handedOver.filter(({ startedAt }) => startedAt === Infinity).map(({ socket }) => socket),
    )
    return parsers.filter((parser) => !reported.has((parser as Pick<Tracked, 'socket'>).socket))
  }

  #expired(headersTimeout: number, requestTimeout: number): Tracked[] {
    if (requestTimeout > 0 && headersTimeout > requestTimeout)
      [headersTimeout, requestTimeout] = [requestTimeout, headersTimeout]
    const now = preciseNow()
    const isOverdue = ({ startedAt, hasHead }: Tracked) =>
      startedAt > 0 &&
      [hasHead ? 0 : headersTimeout, requestTimeout].some((limit) => limit > 0 && now - startedAt > limit)
    const expired = [...this.#connections, ...this.#handedOver].filter(isOverdue)
    // Each is reported once, also when Node then destroys its socket with that error.
    for (const one of expired) {
      one.startedAt = Infinity
      one.socket.off('error', onError)
    }
    return expired
  }
}
