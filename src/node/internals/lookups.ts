// The bottom of dns.lookup and dns.lookupService, on the pool's own lane for names.
import type { UvError } from '../../bridge/error.js'
import { Loop } from '../../handles/loop.js'
import { CallbackRequest, type Operation } from '../../requests/operation.js'
import { type AddrInfo, dnsOperations, toAscii } from '../../system/dns.js'
import { LeftToNode, reasonOf } from '../errors.js'
import { placements } from '../placement.js'
import { showInActiveResources } from './active-resources.js'
import type { StandIn } from './seam.js'
import { expect, nodeBinding } from './shape.js'

interface NodeRequest {
  oncomplete(status: number, ...results: unknown[]): void
}

/** Node refuses a longer one without asking the resolver. */
const LONGEST_NAME = 255

const cares = nodeBinding<Record<string, number>>('cares_wrap')
const { AI_ADDRCONFIG, AI_ALL, AI_V4MAPPED, DNS_ORDER_IPV4_FIRST, DNS_ORDER_IPV6_FIRST } = cares
expect(
  [AI_ADDRCONFIG, AI_ALL, AI_V4MAPPED, DNS_ORDER_IPV4_FIRST, DNS_ORDER_IPV6_FIRST].every(Boolean),
  'flags for lookups',
)
showInActiveResources()

/** `query` gives the operation, whose result is the arguments of the request's callback. */
function standIn<A extends unknown[]>(name: string, query: (...args: A) => Operation<unknown[]>): StandIn<object> {
  return (nodes, binding, [request, ...args]: [NodeRequest, ...A]) => {
    const answer = (error: Error | null, results?: unknown[]) =>
      error ? request.oncomplete((error as UvError).errno, null) : request.oncomplete(0, ...results!)
    try {
      Object.assign(new CallbackRequest(Loop.default(), query(...args), answer), { standsIn: { name } })
    } catch (error) {
      placements.dns.left('a lookup', reasonOf(error))
      return nodes.call(binding, request, ...args)
    }
    placements.dns.moved('a lookup')
    return 0
  }
}

function giving<T>(operation: Operation<T>, results: (found: T) => unknown[]): Operation<unknown[]> {
  return { ...operation, decode: (...reply) => results(operation.decode(...reply)) }
}

export const getaddrinfo = standIn(
  'GetAddrInfoReqWrap',
  (host: string, family: number, hints: number, order: number) => {
    if (toAscii(host).length > LONGEST_NAME) throw new LeftToNode('its name is too long')
    const query = dnsOperations.getaddrinfo(host, null, {
      family: family === 4 ? 'ipv4' : family === 6 ? 'ipv6' : undefined,
      socktype: 'stream',
      addrConfig: (hints & AI_ADDRCONFIG) > 0,
      all: (hints & AI_ALL) > 0,
      v4Mapped: (hints & AI_V4MAPPED) > 0,
    })
    const first = { [DNS_ORDER_IPV4_FIRST]: 'ipv4', [DNS_ORDER_IPV6_FIRST]: 'ipv6' }[order]
    const rank = (info: AddrInfo) => Number(info.family !== first)
    // Node drops the zone of an IPv6 address.
    return giving(query, (found) => [found.sort((a, b) => rank(a) - rank(b)).map(({ host }) => host.split('%')[0])])
  },
)

export const getnameinfo = standIn('GetNameInfoReqWrap', (host: string, port: number) =>
  giving(dnsOperations.getnameinfo({ host, port }, { nameRequired: true }), (names) => [names.host, names.service]),
)
