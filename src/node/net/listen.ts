// Which servers accept on our loop.
import { listenOnLoop, type ServerInternals } from '../internals/listener.js'
import type { StandIn } from '../internals/seam.js'
import { placements } from '../placement.js'

/** TLS and HTTP/2 servers take the native handle of each connection at once. */
export const needsNativeHandles = (server: object): boolean =>
  'setSecureContext' in server || 'updateSettings' in server

export const listen: StandIn<ServerInternals> = (nodes, server, args: unknown[]) => {
  if (!needsNativeHandles(server)) return listenOnLoop(placements.net, nodes, server, args)
  placements.net.left('a listener', 'it serves TLS or HTTP/2')
  return nodes.apply(server, args)
}
