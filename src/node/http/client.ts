import type * as http from 'node:http'
import { isUrl } from '../../arguments/files.js'
import { adoptable, callable } from '../legacy-class.js'
import net from '../net/index.js'
import { original } from '../builtins.js'

const nodeHttp = original('http')

export const Agent = callable(
  class Agent extends adoptable(nodeHttp.Agent) {
    override createConnection(...args: Parameters<http.Agent['createConnection']>) {
      // Node keeps the proxy rules to itself.
      if ((this as { options?: http.AgentOptions }).options?.proxyEnv) return super.createConnection(...args)
      return Reflect.apply(net.createConnection, net, args) as ReturnType<typeof net.createConnection>
    }
  },
  nodeHttp.Agent,
)

const nodeDefault = nodeHttp.globalAgent
const ownDefault = new Agent((nodeDefault as { options?: http.AgentOptions }).options)

/** One setting serves both modules. While it is untouched, each uses an agent of its own kind. */
export function getGlobalAgent(): http.Agent {
  return nodeHttp.globalAgent === nodeDefault ? ownDefault : nodeHttp.globalAgent
}

export function setGlobalAgent(agent: http.Agent): void {
  nodeHttp.globalAgent = agent === ownDefault ? nodeDefault : agent
}

/** `_defaultAgent` is how node:https names its own agent too. */
function withDefaultAgent(args: unknown[]): unknown[] {
  const at = typeof args[0] === 'string' || isUrl(args[0]) ? 1 : 0
  const omitted = typeof args[at] === 'function'
  const options = { _defaultAgent: getGlobalAgent(), ...(omitted ? {} : (args[at] as object)) }
  return args.toSpliced(at, omitted ? 0 : 1, options)
}

export function ClientRequest(this: unknown, ...args: unknown[]): void {
  Reflect.apply(nodeHttp.ClientRequest as unknown as () => void, this, withDefaultAgent(args))
}
ClientRequest.prototype = nodeHttp.ClientRequest.prototype
Object.setPrototypeOf(ClientRequest, nodeHttp.ClientRequest)

export function request(...args: unknown[]): http.ClientRequest {
  return Reflect.construct(nodeHttp.ClientRequest, withDefaultAgent(args))
}

export function get(...args: unknown[]): http.ClientRequest {
  return request(...args).end()
}
