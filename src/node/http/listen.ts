// An HTTP server gets the engine as it begins to listen.
import { useEngine } from '../internals/http/engine.js'
import { listenOnLoop, type ServerInternals } from '../internals/listener.js'
import type { StandIn } from '../internals/seam.js'
import { needsNativeHandles } from '../net/listen.js'
import { placements } from '../placement.js'

export const listen: StandIn<ServerInternals> = (nodes, server, args: unknown[]) => {
  useEngine(server)
  if (!needsNativeHandles(server)) return listenOnLoop(placements.http, nodes, server, args)
  placements.http.left('a listener', 'it serves TLS')
  return nodes.apply(server, args)
}
