import type { LookupAddress } from 'node:dns'
import { Loop } from '../../handles/loop.js'
import { CallbackRequest } from '../../requests/operation.js'
import { checkFunction } from '../../arguments/validate.js'
import { original } from '../builtins.js'
import { dropIn, inheritSymbols, lazily } from '../drop-in.js'
import { missingError } from '../errors.js'
import * as queries from './lookup.js'

const nodeDns = original('dns')

type Callback = (error: Error | null, ...results: unknown[]) => void

function lookup(hostname: unknown, second: unknown, third?: Callback): object {
  const [options, callback] = typeof second === 'function' ? [undefined, second as Callback] : [second, third!]
  const { all, addresses } = queries.lookup(hostname, options)
  checkFunction(callback, 'callback')
  const answer = (error: Error | null, found?: LookupAddress[]) => {
    if (!found) callback(error)
    else if (all) callback(null, found)
    else callback(null, found[0].address, found[0].family)
  }
  if (!Array.isArray(addresses)) return new CallbackRequest(Loop.default(), addresses, answer, queries.dnsError)
  process.nextTick(answer, null, addresses)
  return {}
}

function lookupService(...args: [address: unknown, port: unknown, callback: Callback]): object {
  if (args.length !== 3) throw missingError('"address", "port", and "callback" arguments')
  const [address, port, callback] = args
  const query = queries.lookupService(address, port)
  checkFunction(callback, 'callback')
  const answer = (error: Error | null, found?: { host: string; service: string }) =>
    found ? callback(null, found.host, found.service) : callback(error)
  return new CallbackRequest(Loop.default(), query, answer, queries.dnsError)
}

const dns = dropIn(nodeDns, {
  ...queries.followingResolver('dns'),
  lookup: inheritSymbols(lookup, nodeDns.lookup),
  lookupService: inheritSymbols(lookupService, nodeDns.lookupService),
})

export = lazily(dns, { promises: () => require('./promises.js') })
