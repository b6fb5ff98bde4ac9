import { Loop } from '../../handles/loop.js'
import { type Operation, promised } from '../../requests/operation.js'
import { original } from '../builtins.js'
import { dropIn } from '../drop-in.js'
import { missingError } from '../errors.js'
import * as queries from './lookup.js'

const ask = <T>(query: Operation<T>) => promised(Loop.default(), query, undefined, queries.dnsError)

// As in Node, bad arguments throw rather than reject.
export = dropIn(original('dns/promises'), {
  ...queries.followingResolver('dns/promises'),

  lookup(hostname: unknown, options?: unknown) {
    const { all, addresses } = queries.lookup(hostname, options)
    const answer = Array.isArray(addresses) ? Promise.resolve(addresses) : ask(addresses)
    return all ? answer : answer.then((found) => found[0])
  },

  lookupService(...args: [address: unknown, port: unknown]) {
    if (args.length !== 2) throw missingError('"address" and "port" arguments')
    return ask(queries.lookupService(...args)).then(({ host, service }) => ({ hostname: host, service }))
  },
})
