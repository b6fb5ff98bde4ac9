// lookup and lookupService, for both the callback and the promise module.
import type { LookupAddress, LookupOptions } from 'node:dns'
import { invalidType, invalidValue } from '../../arguments/errors.js'
import { dnsOperations } from '../../system/dns.js'
import { errName } from '../../bridge/error.js'
import type { MakeError, Operation } from '../../requests/operation.js'
import { checkBoolean, checkNumber, checkOneOf, checkString } from '../../arguments/validate.js'
import { NODE_MAJOR, original } from '../builtins.js'
import { toPort } from '../net/arguments.js'

const { ADDRCONFIG, ALL, V4MAPPED, getDefaultResultOrder } = original('dns')
const { isIP } = original('net')
const FAMILIES = { 4: 'ipv4', 6: 'ipv6', 0: undefined } as const

export const dnsError: MakeError = (errno, syscall, { address: hostname }) => {
  const code = ['EAI_NODATA', 'EAI_NONAME'].includes(errName(errno)) ? 'ENOTFOUND' : errName(errno)
  return Object.assign(new Error(`${syscall} ${code} ${hostname}`), { errno, code, syscall, hostname })
}

function readQuery(value: unknown) {
  if (value !== undefined && typeof value !== 'number' && typeof value !== 'object') {
    throw invalidType('options', 'of type object or integer', value)
  }
  const options = (typeof value === 'number' ? { family: value } : (value ?? {})) as LookupOptions
  const [hints, all] = [options.hints ?? 0, options.all ?? false]
  checkNumber(hints, 'options.hints')
  if ((hints & ~(ADDRCONFIG | ALL | V4MAPPED)) !== 0) throw invalidValue('hints', hints >>> 0)
  const family = options.family === 'IPv4' ? 4 : options.family === 'IPv6' ? 6 : (options.family ?? 0)
  checkOneOf(family, typeof value === 'number' ? 'family' : 'options.family', [0, 4, 6] as const)
  checkBoolean(all, 'options.all')
  let order = getDefaultResultOrder()
  if (options.verbatim != null) {
    checkBoolean(options.verbatim, 'options.verbatim')
    order = options.verbatim ? 'verbatim' : 'ipv4first'
  }
  order = options.order ?? order
  checkOneOf(order, 'options.order', ['verbatim', 'ipv4first', 'ipv6first'] as const)
  return { hints, family, all, order }
}

export interface Lookup {
  all: boolean
  /** The answer itself, if the resolver is not needed. */
  addresses: LookupAddress[] | Operation<LookupAddress[]>
}

export function lookup(hostname: unknown, options: unknown): Lookup {
  if (hostname) checkString(hostname, 'hostname')
  const { hints, family, all, order } = readQuery(options)
  if (!hostname) {
    if (NODE_MAJOR >= 25) throw invalidValue('hostname', hostname, 'must be a non-empty string')
    return { all, addresses: all ? [] : [{ address: null as never, family: family === 6 ? 6 : 4 }] }
  }
  const name = hostname as string
  if (isIP(name)) return { all, addresses: [{ address: name, family: isIP(name) }] }

  const query = dnsOperations.getaddrinfo(name, null, {
    family: FAMILIES[family],
    socktype: 'stream',
    addrConfig: (hints & ADDRCONFIG) > 0,
    all: (hints & ALL) > 0,
    v4Mapped: (hints & V4MAPPED) > 0,
  })
  const direction = { verbatim: 0, ipv4first: 1, ipv6first: -1 }[order]
  const decode: Operation<LookupAddress[]>['decode'] = (...reply) =>
    query
      .decode(...reply)
      .map(({ host, family }) => ({ address: host, family: family === 'ipv4' ? 4 : 6 }))
      .sort((one, other) => direction * (one.family - other.family))
  return { all, addresses: { ...query, decode } }
}

export function lookupService(address: unknown, port: unknown): Operation<{ host: string; service: string }> {
  if (typeof address !== 'string' || !isIP(address)) throw invalidValue('address', address)
  return dnsOperations.getnameinfo({ host: address, port: toPort(port, 'Port') }, { nameRequired: true })
}

/** `setServers` rebinds the resolver's functions on Node's module, so they are looked up there for each call. */
export function followingResolver(name: 'dns' | 'dns/promises'): object {
  const live = process.getBuiltinModule(name) as unknown as Record<string, (...args: unknown[]) => unknown>
  const bound = Object.keys(live).filter((key) => /^(resolve|reverse|getServers)/.test(key))
  return Object.fromEntries(bound.map((key) => [key, (...args: unknown[]) => live[key](...args)]))
}
