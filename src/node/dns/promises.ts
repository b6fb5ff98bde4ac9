import { dropIn } from '../drop-in.js'
import { lookup, lookupService } from './promised.js'
import { followingResolver } from './resolver.js'

const nodes = process.getBuiltinModule('node:dns/promises')

export = dropIn(nodes, { ...followingResolver(nodes), lookup, lookupService })
