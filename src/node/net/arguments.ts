import type { AddressInfo, BlockList } from 'node:net'
import type { SocketAddress } from '../../arguments/address.js'
import { badPort, invalidType } from '../../arguments/errors.js'
import { original } from '../builtins.js'

const nodeNet = original('net')

export type Listener = () => void

export function isPipeName(value: unknown): value is string {
  return typeof value === 'string' && !(Number(value) >= 0)
}

/** Turns `(options)`, `(path)` and `(port, host)`, each with an optional last callback, into options and callback. */
export function normalizeArguments<T extends object>(args: unknown[]): [T, Listener | undefined] {
  const [first, second] = args
  // Node passes arguments that it has normalized as one array.
  if (Array.isArray(first) && typeof first[0] === 'object') return [first[0], first[1] ?? undefined]
  const last = args.at(-1)
  const callback = typeof last === 'function' ? (last as Listener) : undefined
  if (args.length === 0) return [{} as T, undefined]
  if (typeof first === 'object' && first !== null) return [first as T, callback]
  if (isPipeName(first)) return [{ path: first } as T, callback]
  return [(typeof second === 'string' ? { port: first, host: second } : { port: first }) as T, callback]
}

export function toPort(value: unknown, name: string, allowZero = true): number {
  const isNumeric = typeof value === 'number' || (typeof value === 'string' && value.trim() !== '')
  const port = isNumeric ? Number(value) : NaN
  if (!Number.isInteger(port) || port < (allowZero ? 0 : 1) || port > 65535) {
    throw badPort(name, value, allowZero ? '>= 0' : '> 0')
  }
  return port
}

export function checkBlockList(value: unknown, name: string): BlockList | undefined {
  if (value && !(value instanceof nodeNet.BlockList)) throw invalidType(name, 'an net.BlockList', value)
  return (value as BlockList | undefined) || undefined
}

export function isBlocked(blockList: BlockList | undefined, address: string): boolean {
  return blockList?.check(address, address.includes(':') ? 'ipv6' : 'ipv4') ?? false
}

export function toAddressInfo({ host, family, port }: SocketAddress): AddressInfo {
  return { address: host, family: family === 'ipv4' ? 'IPv4' : 'IPv6', port }
}
