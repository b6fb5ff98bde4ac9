import { runNode } from './test.mjs'

/** What every script below has at hand. It knows nothing of uvium. */
function tools() {
  const { once } = require('node:events')
  const listen = async (server) => {
    await once(server.listen(0, '127.0.0.1'), 'listening')
    return server.address().port
  }
  /** An accepted socket, and the client that is its other end. */
  const pair = async (options) => {
    const server = require('node:net').createServer(options)
    const client = require('node:net').connect({ host: '127.0.0.1', port: await listen(server), ...options })
    const [[accepted]] = await Promise.all([once(server, 'connection'), once(client, 'connect')])
    server.close()
    return [accepted, client]
  }
  const textOf = async (stream) => Buffer.concat((await stream.toArray()).map((part) => Buffer.from(part))).toString()
  const say = (...values) =>
    require('node:fs').writeSync(1, `${values.map((value) => JSON.stringify(value)).join(' ')}\n`)
  /** A shared key, to need no certificate. */
  const key = { ciphers: 'PSK+HIGH', maxVersion: 'TLSv1.2' }
  const [psk, identity] = [Buffer.alloc(16, 7), 'test']
  const tlsServer = { ...key, pskCallback: () => psk }
  const tlsClient = { ...key, pskCallback: () => ({ psk, identity }), checkServerIdentity() {} }
  /** A client for raw text. `until` waits for what it has received to match, or for its end, and returns that. */
  const talk = (port, first = '') => {
    const socket = require('node:net').connect(port, '127.0.0.1')
    let text = ''
    socket.on('error', () => {}).write(first)
    socket.on('data', (chunk) => (text += chunk.toString('latin1')))
    socket.until = (pattern) =>
      new Promise((resolve) => {
        const look = () => (socket.closed || pattern?.test(text)) && resolve(text.replace(/^Date: .*\r\n/gm, ''))
        socket.on('data', look).on('close', look)
        look()
      })
    return socket
  }
  const get = (path = '/', headers = '') => `GET ${path} HTTP/1.1\r\nHost: a\r\n${headers}\r\n`
  const statuses = (text) => text.match(/(?<=HTTP\/1.1 )\d+/g)?.join() ?? ''
  return { talk, get, statuses, once, listen, pair, textOf, say, tlsServer, tlsClient }
}

const REPORT = `process.on('exit', () => process._rawDebug(JSON.stringify(require('uvium/register').dropInCounts())))`

/**
 * Runs a script on plain Node and under `register`, and checks that both say what is expected. Returns the drop-ins'
 * counts, by which a test shows that uvium took part.
 */
export async function alike(t, script, expected, { args = [], flags = [] } = {}) {
  const source = `(${script})((${tools})(), ...${JSON.stringify(args)})`
  const [nodes, ours] = await Promise.all([
    runNode([...flags, '-e', source]),
    runNode([...flags, '--require', 'uvium/register', '-e', `${REPORT}; ${source}`]),
  ])
  const outcome = ({ code, signal, stdout }) => ({ ending: signal ?? code, said: stdout.split('\n').slice(0, -1) })
  t.deepEqual(outcome(nodes), { ending: 0, said: expected ?? outcome(nodes).said }, `on Node: ${nodes.stderr}`)
  t.deepEqual(outcome(ours), outcome(nodes), ours.stderr)
  return JSON.parse(ours.stderr.match(/^{"net".*/m)?.[0] ?? 'null')
}

export const total = (reasons) => Object.values(reasons).reduce((sum, count) => sum + count, 0)
