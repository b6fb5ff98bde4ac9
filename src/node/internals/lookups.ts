// The bottom of dns.lookup and dns.lookupService, on the pool's own lane for names.
import { readText } from '../../arguments/validate.js'
import { dnsGetaddrinfo } from '../../bridge/binding.js'
import type { UvError } from '../../bridge/error.js'
import { Loop } from '../../handles/loop.js'
import { CallbackRequest, type Operation } from '../../requests/operation.js'
import { dnsOperations, toAscii } from '../../system/dns.js'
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

const { DNS_ORDER_IPV4_FIRST, DNS_ORDER_IPV6_FIRST } = nodeBinding<Record<string, number>>('cares_wrap')
expect(DNS_ORDER_IPV4_FIRST && DNS_ORDER_IPV6_FIRST, 'orders for lookups')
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

/** Each line begins with an address. Node drops the zone of one of IPv6. */
const ADDRESSES = /^[^ %]+/gm

function inOrder(addresses: string[], order: number): string[] {
  if (order !== DNS_ORDER_IPV4_FIRST && order !== DNS_ORDER_IPV6_FIRST) return addresses
  const rank = (address: string) => Number(address.includes(':') === (order === DNS_ORDER_IPV4_FIRST))
  return addresses.sort((one, other) => rank(one) - rank(other))
}

/** Node has checked the arguments, and `flags` are the system's. */
export const getaddrinfo = standIn('GetAddrInfoReqWrap', (host: string, kind: number, flags: number, order: number) => {
  const name = toAscii(readText(host, 'host'))
  if (name.length > LONGEST_NAME) throw new LeftToNode('its name is too long')
  const family = kind === 4 ? 'ipv4' : kind === 6 ? 'ipv6' : undefined
  return {
    syscall: 'getaddrinfo',
    start: (key, id) => dnsGetaddrinfo(key, id, name, undefined, { family, datagram: false, protocol: 0, flags }),
    decode: (lines: Buffer) => [inOrder(lines.toString().match(ADDRESSES) ?? [], order)],
  }
})

export const getnameinfo = standIn('GetNameInfoReqWrap', (host: string, port: number) =>
  giving(dnsOperations.getnameinfo({ host, port }, { nameRequired: true }), (names) => [names.host, names.service]),
)
