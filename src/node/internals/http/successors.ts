// The requests that Node's parser reads while earlier ones of the engine's are unanswered. Node queues each response
// behind its own earlier ones, so only its first must be put in our queue.
import { type AnyFunction, override } from '../shape.js'
import { requestStart } from './channels.js'
import { type HttpSocket, type Incoming, type NodeParser, type Outgoing, RESPONSE_CLASS } from './shape.js'

/** The engine's responses on a connection that has become Node's. */
export interface Predecessors {
  readonly last: Outgoing | undefined
  /** What those that wait for the socket have written. */
  readonly waitingBytes: number
  pauseIfBacklogged(): void
  onClose(): void
}

export type NodesListeners = Record<'close' | 'data' | 'drain' | 'end', (chunk?: Buffer) => void>

/** Node publishes a new response, and looks at once whether the socket is free. */
function afterRequestStart(action: () => void): void {
  if (!requestStart.hasSubscribers) return action()
  const last = () => (requestStart.unsubscribe(last), action())
  requestStart.subscribe(last)
}

/** As with `once`, `listeners()` still shows Node's, and Node can remove it. */
function wrapListener(socket: HttpSocket, event: string, listener: () => void, wrapper: () => void): void {
  const all = socket._events[event]
  Object.assign(wrapper, { listener })
  if (all === listener) socket._events[event] = wrapper
  else if (Array.isArray(all) && all.includes(listener)) all[all.indexOf(listener)] = wrapper
}

export class Successors {
  /** Those that have come so far, until it is their turn. */
  requests: Incoming[] = []
  first: Outgoing | undefined
  /** Node may have paused its parser too, so only it can end a pause. From its first response on, it counts our bytes. */
  onPendingData: (change: number) => void
  readonly #predecessors: Predecessors
  readonly #socket: HttpSocket

  constructor(socket: HttpSocket, predecessors: Predecessors, nodes: NodesListeners) {
    this.#socket = socket
    this.#predecessors = predecessors
    this.onPendingData = () => nodes.drain()
    const parser = socket.parser as NodeParser
    const { onIncoming } = parser
    parser.onIncoming = (request, keepsAlive) => {
      if (!predecessors.last) return onIncoming(request, keepsAlive)
      if (!this.first && !request.upgrade) predecessors.pauseIfBacklogged()
      const putBack = this.first || !socket._httpMessage ? undefined : this.#interceptResponse()
      try {
        this.requests.push(request)
        return onIncoming(request, keepsAlive)
      } finally {
        putBack?.()
      }
    }
    wrapListener(socket, 'close', nodes.close, () => (predecessors.onClose(), nodes.close()))
    wrapListener(socket, 'end', nodes.end, () => this.#onEnd(nodes.end, this.first ?? predecessors.last))
  }

  /** Has Node's next response find the socket free, and come to us when it asks for that. Returns what undoes this. */
  #interceptResponse(): () => void {
    const socket = this.#socket
    const { server } = socket
    const Response = server[RESPONSE_CLASS] as AnyFunction
    const putBack = () => void (server[RESPONSE_CLASS] = Response)
    const adopt = (response: Outgoing) => {
      const current = socket._httpMessage
      const own = Object.getOwnPropertyDescriptor(response, 'assignSocket')
      afterRequestStart(() => (socket._httpMessage = null))
      override(response, {
        assignSocket: () => {
          if (own) Object.defineProperty(response, 'assignSocket', own)
          else Reflect.deleteProperty(response, 'assignSocket')
          socket._httpMessage = current
          this.#onFirst(response)
        },
      })
      return response
    }
    server[RESPONSE_CLASS] = function (...args: unknown[]) {
      putBack()
      return adopt(Reflect.construct(Response, args) as Outgoing)
    }
    return putBack
  }

  #onFirst(response: Outgoing): void {
    const { waitingBytes } = this.#predecessors
    this.first = response
    this.onPendingData = response._onPendingData
    if (waitingBytes > 0) this.onPendingData(waitingBytes)
  }

  /** With nothing in its own queue, Node takes the response that has the socket for the last. */
  #onEnd(nodes: () => void, last: Outgoing | undefined): void {
    const current = this.#socket._httpMessage
    const wasLast = current?._last
    nodes()
    if (!last || !current || wasLast || !current._last) return
    current._last = false
    last._last = true
  }

  /** Gives the first its turn. From then on Node's own queue is the only one. */
  begin(): void {
    const first = this.first!
    this.first = undefined
    this.requests = []
    first.assignSocket(this.#socket)
  }
}
