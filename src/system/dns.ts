import { dnsFlags, dnsGetaddrinfo, dnsGetnameinfo } from '../bridge/binding.js'
import { type Endpoint, type Family, readEndpoint, type SocketAddress } from '../arguments/address.js'
import { invalidValue } from '../arguments/errors.js'
import type { Loop } from '../handles/loop.js'
import { type Forms, namespace } from '../requests/namespace.js'
import type { Operation } from '../requests/operation.js'
import { checkInteger, checkObject, checkOneOf, flag, readText } from '../arguments/validate.js'

/** Narrows a `getaddrinfo`. The flags are the `AI_*` of getaddrinfo(3). */
export interface AddrInfoHints extends Partial<Record<keyof typeof ADDRESS_FLAGS, boolean>> {
  /** Only addresses of this family. */
  family?: Family
  /** Only for this kind of socket. */
  socktype?: 'stream' | 'dgram'
  /** Only for this protocol number. */
  protocol?: number
}

/** One result of `getaddrinfo`. */
export interface AddrInfo extends SocketAddress {
  /** The kind of socket to use. */
  socktype: 'stream' | 'dgram' | 'raw'
  /** The protocol's number. */
  protocol: number
  /** On the first result, with the hint `canonName`. */
  canonName?: string
}

/** The `NI_*` flags of getnameinfo(3). */
export type NameInfoFlags = Partial<Record<keyof typeof NAME_FLAGS, boolean>>

const BITS = dnsFlags()
const ADDRESS_FLAGS = {
  addrConfig: BITS.AI_ADDRCONFIG,
  all: BITS.AI_ALL,
  canonName: BITS.AI_CANONNAME,
  numericHost: BITS.AI_NUMERICHOST,
  numericServ: BITS.AI_NUMERICSERV,
  passive: BITS.AI_PASSIVE,
  v4Mapped: BITS.AI_V4MAPPED,
}
const NAME_FLAGS = {
  dgram: BITS.NI_DGRAM,
  nameRequired: BITS.NI_NAMEREQD,
  noFqdn: BITS.NI_NOFQDN,
  numericHost: BITS.NI_NUMERICHOST,
  numericServ: BITS.NI_NUMERICSERV,
}

function bitsOf(options: object, names: Record<string, number>): number {
  return Object.entries(names).reduce((bits, [name, bit]) => (flag(options, name) ? bits | bit : bits), 0)
}

/** @internal */
export function toAscii(host: string): string {
  return /^[\x20-\x7e]*$/.test(host) ? host : process.getBuiltinModule('node:url').domainToASCII(host) || host
}

function parseAddrInfo(line: string): AddrInfo {
  const [host, port, socktype, protocol, canonName] = line.split(' ')
  const family = host.includes(':') ? 'ipv6' : 'ipv4'
  const info = { host, port: Number(port), family, socktype, protocol: Number(protocol) } as AddrInfo
  return canonName ? { ...info, canonName } : info
}

export const dnsOperations = {
  /** Resolves a host, a service or both with the system's resolver. Fails with an EAI_* error. */
  getaddrinfo(host: string | null, service?: string | number | null, hints: AddrInfoHints = {}): Operation<AddrInfo[]> {
    if (typeof service === 'number') checkInteger(service, 'service', 0, 65535)
    const name = host == null ? undefined : readText(host, 'host')
    const port = service == null ? undefined : readText(typeof service === 'number' ? `${service}` : service, 'service')
    if (name === undefined && port === undefined) throw invalidValue('host', host, 'is needed if there is no service')
    checkObject(hints, 'hints')
    const { family, socktype, protocol = 0 } = hints
    checkOneOf(family, 'hints.family', ['ipv4', 'ipv6', undefined] as const)
    checkOneOf(socktype, 'hints.socktype', ['stream', 'dgram', undefined] as const)
    checkInteger(protocol, 'hints.protocol')
    const native = { family, datagram: socktype && socktype === 'dgram', protocol, flags: bitsOf(hints, ADDRESS_FLAGS) }
    return {
      syscall: 'getaddrinfo',
      subject: name === undefined ? {} : { address: name },
      start: (key, id) => dnsGetaddrinfo(key, id, name && toAscii(name), port, native),
      decode: (text: Buffer) => text.toString().split('\n').slice(0, -1).map(parseAddrInfo),
    }
  },

  /** Finds the host and service names of an address. */
  getnameinfo(endpoint: Endpoint, flags: NameInfoFlags = {}): Operation<{ host: string; service: string }> {
    const subject = readEndpoint(endpoint)
    checkObject(flags, 'flags')
    const bits = bitsOf(flags, NAME_FLAGS)
    return {
      syscall: 'getnameinfo',
      subject,
      start: (key, id) => dnsGetnameinfo(key, id, subject.address, subject.port, bits),
      decode(text: Buffer) {
        const [host, service] = text.toString().split(' ')
        return { host, service }
      },
    }
  },
}

/** Name lookups. They have threads of their own, so slow ones never hold up file work. */
export interface Dns extends Forms<'dual', typeof dnsOperations> {
  /** The same operations as promises. */
  promises: Forms<'promise', typeof dnsOperations>
  /** The same operations on another loop. */
  on(loop: Loop): Dns
}

/** Name lookups on the default loop. */
export const dns: Dns = namespace(dnsOperations)
