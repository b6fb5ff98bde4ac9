import { surrounded } from '../drop-in.js'

/** `setServers` rebinds the resolver's functions on Node's module, so they are looked up there for each call. */
export function followingResolver(module: object): object {
  const bound = Object.keys(module).filter((key) => /^(resolve|reverse|getServers)/.test(key))
  return Object.fromEntries(bound.map((key) => [key, surrounded(module, key, (call) => call())]))
}
