import { dropIn } from '../drop-in.js'
import { callable, factoryOf } from '../legacy-class.js'
import { servingOnLoop } from '../net/server.js'
import { original } from '../builtins.js'
import { Agent, ClientRequest, get, getGlobalAgent, request, setGlobalAgent } from './client.js'

const nodeHttp = original('http')

const Server = callable(servingOnLoop(nodeHttp.Server), nodeHttp.Server)

export = dropIn(nodeHttp, {
  Agent,
  ClientRequest,
  Server,
  createServer: factoryOf(() => Server),
  get,
  request,
  get globalAgent() {
    return getGlobalAgent()
  },
  set globalAgent(agent) {
    setGlobalAgent(agent)
  },
})
