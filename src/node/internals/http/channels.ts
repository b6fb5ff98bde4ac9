// The diagnostics channels of Node's HTTP server that the engine publishes to.
import { channel } from 'node:diagnostics_channel'

export const requestStart = channel('http.server.request.start')
export const responseFinish = channel('http.server.response.finish')
