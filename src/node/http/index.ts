import { dropIn } from '../drop-in.js'
import { callable } from '../legacy-class.js'
import { servingOnLoop } from '../net/server.js'
import { nodeHttp } from './builtin.js'
import { Agent, ClientRequest, get, getGlobalAgent, request, setGlobalAgent } from './client.js'

const Server = callable(servingOnLoop(nodeHttp.Server), nodeHttp.Server)

export = dropIn(nodeHttp, {
  Agent,
  ClientRequest,
  Server,
  createServer: (...args: ConstructorParameters<typeof Server>) => new Server(...args),
  get,
  request,
  get globalAgent() {
    return getGlobalAgent()
  },
  set globalAgent(agent) {
    setGlobalAgent(agent)
  },
})
