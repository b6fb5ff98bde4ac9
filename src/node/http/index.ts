import { constructorOf, dropIn, factoryOf } from '../drop-in.js'
import { seams } from '../moves.js'

const nodeHttp = process.getBuiltinModule('node:http')

const Server = constructorOf(nodeHttp.Server, { after: (server) => seams.listenForHttp.choose(server) })

export = dropIn(nodeHttp, { Server, createServer: factoryOf(() => Server) })
