import { constructorOf, dropIn, factoryOf } from '../drop-in.js'
import { addServerOptions, clientExports } from '../internals/older-node.js'
import { seams } from '../moves.js'

const nodeNet = process.getBuiltinModule('node:net')

const Server = constructorOf(nodeNet.Server, {
  after(server, [options]) {
    seams.listen.choose(server)
    addServerOptions(server, options)
  },
})

export = dropIn(nodeNet as typeof nodeNet & { Stream: unknown }, {
  ...clientExports(),
  Server,
  createServer: factoryOf(() => Server),
})
