// Node's promise module takes the binding's functions as it loads, so a later seam misses them. These go round by the
// callback module, which looks them up for each call.
import type { LookupOptions } from 'node:dns'
import { NativePromise } from '../../bridge/promises.js'
import { seams } from '../moves.js'
import { likeNodes } from '../like-nodes.js'

const dns = process.getBuiltinModule('node:dns')
const { lookup: nodesLookup, lookupService: nodesLookupService } = process.getBuiltinModule('node:dns/promises')
const { lookup: callingLookup, lookupService: callingLookupService } = dns

/** `start` throws at bad arguments, and `nodes` then does so in its own words. */
function promised<T>(start: (settle: (error: Error | null, result: T) => void) => void, nodes: () => Promise<T>) {
  let settle: (error: Error | null, result: T) => void
  const promise = new NativePromise<T>(
    (resolve, reject) => (settle = (error, result) => (error ? reject(error) : resolve(result))),
  )
  try {
    start(settle!)
    return promise
  } catch {
    return nodes()
  }
}

export const lookup = likeNodes((hostname: string, options?: LookupOptions) => {
  const nodes = () => nodesLookup(hostname, options!)
  if (!hostname || typeof options === 'function') return nodes()
  return promised<unknown>((settle) => {
    const answer = (error: Error | null, address: unknown, family?: number) =>
      settle(error, Array.isArray(address) ? address : { address, family })
    seams.getaddrinfo.during(() => callingLookup(hostname, options!, answer))
  }, nodes)
}, nodesLookup)

export const lookupService = likeNodes((...args: [address: string, port: number]) => {
  const ask = (settle: (error: Error | null, names: { hostname: string; service: string }) => void) =>
    callingLookupService(...args, (error, hostname, service) => settle(error, { hostname, service }))
  return promised(
    (settle) => seams.getnameinfo.during(() => ask(settle)),
    () => nodesLookupService(...args),
  )
}, nodesLookupService)
