import assert from 'node:assert/strict'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import http2 from 'node:http2'
import https from 'node:https'
import net from 'node:net'
import tls from 'node:tls'
import { portOf, printLibuvHandles, textOf } from './support.mjs'

const pem = readFileSync(process.argv[2])
const [identity, trust] = [
  { key: pem, cert: pem },
  { ca: pem, host: '127.0.0.1' },
]

// A connection can be upgraded, also if it has yet to connect.
const upgrading = net.createServer((socket) => {
  const secure = new tls.TLSSocket(socket, { isServer: true, ...identity })
  secure.once('data', (word) => secure.write(`${word} ${secure.remoteAddress}:${secure.remotePort}`))
})
const socket = new net.Socket()
const upgraded = tls.connect({ socket, ...trust })
socket.connect(await portOf(upgrading), '127.0.0.1')
upgraded.write('from')
assert.equal(`${await once(upgraded, 'data')}`, `from 127.0.0.1:${socket.localPort}`)
printLibuvHandles()
upgraded.end()
upgrading.close()

const echo = tls.createServer(identity, (peer) => peer.pipe(peer))
const port = await portOf(echo)
assert.equal(await textOf(tls.connect({ port, ...trust }).end('tls')), 'tls')

const web = https.createServer(identity, (_request, response) => response.end('https'))
const [response] = await once(https.get({ port: await portOf(web), agent: false, ...trust }), 'response')
assert.equal(await textOf(response), 'https')

const multiplexed = http2.createSecureServer(identity, (_request, answer) => answer.end('http2'))
const session = http2.connect(`https://127.0.0.1:${await portOf(multiplexed)}`, trust)
assert.equal(await textOf(session.request({ ':path': '/' })), 'http2')
for (const open of [session, multiplexed, web]) open.close()

// Unreferencing must reach the socket underneath, or this program never ends.
echo.unref().on('secureConnection', (peer) => peer.unref())
const idle = tls.connect({ socket: net.connect(port, '127.0.0.1'), ...trust })
await once(idle, 'secureConnect')
idle.unref()
