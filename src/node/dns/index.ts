import { dropIn, lazily, surrounded } from '../drop-in.js'
import { seams } from '../moves.js'
import { followingResolver } from './resolver.js'

const nodes = process.getBuiltinModule('node:dns')

const dns = dropIn(nodes, {
  ...followingResolver(nodes),
  lookup: surrounded(nodes, 'lookup', (call) => seams.getaddrinfo.during(call)),
  lookupService: surrounded(nodes, 'lookupService', (call) => seams.getnameinfo.during(call)),
})

export = lazily(dns, { promises: () => require('./promises.js') })
