// node:http builds on the exports of node:net when it is loaded, so it needs no change, and need not be loaded now.
import { type Builtins, hasLoaded, installed, original } from '../node/builtins.js'
import { type Audience, isProgram, replace } from './exports.js'

const isHttp: Audience = (file) => /^node:(_http_|internal\/http\/)(server|agent|client)$/.test(file)

export function replaceNet(): void {
  const [forPrograms, forHttp] = [installed.has('net'), installed.has('http')]
  const isHttpLoaded = ['server', 'agent'].some(
    (part) => hasLoaded(`_http_${part}`) || hasLoaded(`internal/http/${part}`),
  )
  const audience: Audience = (file) => {
    if (!isHttp(file)) return forPrograms && isProgram(file)
    // HTTP's server is about to ask for every request.
    require('./listener-wrap.js')
    return forHttp && !isHttpLoaded
  }
  const functions = 'connect createConnection createServer'
  replace('net', { from: 'net/index', functions, classes: 'Server Socket Stream', audience })
  if (forHttp && isHttpLoaded) {
    replace('http', { from: 'http/index', functions: 'createServer', classes: 'Server', audience: isProgram })
    const { createConnection } = require('../node/net/index.js') as Builtins['net']
    Object.assign(original('http').Agent.prototype, { createConnection })
  }
}
