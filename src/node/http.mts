import type * as node from 'node:http'
import http from './http/index.js'

export * from 'node:http'
export default http

export const { Agent, ClientRequest, createServer, get, globalAgent, request, Server } = http
export type Agent = node.Agent
export type ClientRequest = node.ClientRequest
export type Server<
  Request extends typeof node.IncomingMessage = typeof node.IncomingMessage,
  Response extends typeof node.ServerResponse<InstanceType<Request>> = typeof node.ServerResponse,
> = node.Server<Request, Response>
