import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import nodeHttp from 'node:http'
import nodeNet from 'node:net'
import express from 'express'
import Fastify from 'fastify'
import http from 'uvium/http'
import net from 'uvium/net'
import { WebSocket, WebSocketServer } from 'ws'
import { isOnLoop, listening, LOOPBACK, readAll } from '../support/sockets.mjs'
import { calledBack, test } from '../support/test.mjs'

async function exchange(module, port, { body, ...options } = {}) {
  const request = module.request({ ...LOOPBACK, port, agent: false, ...options }).end(body)
  const [response] = await once(request, 'response')
  const { socket } = request
  const finished = options.agent ? undefined : calledBack((done) => socket.once('close', done))
  const [bytes] = await Promise.all([readAll(response), finished])
  return { status: response.statusCode, bytes, text: String(bytes), socket }
}

function closeAgent(agent) {
  const sockets = Object.values(agent.freeSockets).flat()
  agent.destroy()
  return Promise.all(sockets.map((socket) => once(socket, 'close')))
}

test("exports what Node's module does", (t) => {
  t.deepEqual(Object.keys(http).sort(), Object.keys(nodeHttp).sort())
  t.true(http.createServer() instanceof nodeHttp.Server && http.Server() instanceof net.Server)
})

for (const [name, server, client] of [
  ["our server, Node's client", http, nodeHttp],
  ["Node's server, our client", nodeHttp, http],
]) {
  test(`${name}: a large body goes there and back`, async (t) => {
    const echo = server.createServer((request, response) => {
      t.is(isOnLoop(request.socket), server === http)
      request.pipe(response)
    })
    const body = randomBytes(5_000_000)
    const { bytes } = await exchange(client, await listening(t, echo), { method: 'POST', body })
    t.true(bytes.equals(body))
  })
}

test('the global agent takes URLs, and reuses its connection', async (t) => {
  const port = await listening(
    t,
    http.createServer((request, response) => response.end(request.url)),
  )
  const fetchPath = async (...args) => {
    const [response] = await calledBack((done) => http.get(...args, done))
    const { socket } = response
    return [String(await readAll(response)), socket]
  }
  const [first, socket] = await fetchPath(`http://127.0.0.1:${port}/a`)
  const [second, reused] = await fetchPath(new URL(`http://127.0.0.1:${port}/`), { path: '/b' })
  t.deepEqual([first, second, reused === socket], ['/a', '/b', true])
  await closeAgent(http.globalAgent)
})

test('pipelined requests are answered in order', async (t) => {
  const port = await listening(
    t,
    http.createServer((request, response) => response.end(`<${request.url}>`)),
  )
  const paths = Array.from({ length: 200 }, (_, index) => `/${index}`)
  const ask = (path) => `GET ${path} HTTP/1.1\r\nHost: x\r\n${path === '/199' ? 'Connection: close\r\n' : ''}\r\n`
  const socket = nodeNet.connect(port, '127.0.0.1')
  socket.write(paths.map(ask).join(''))
  const [answers] = await Promise.all([readAll(socket), once(socket, 'close')])
  t.deepEqual(String(answers).match(/(?<=<)[^>]+/g), paths)
})

test('the server times out an idle connection, and close ends the idle ones', async (t) => {
  const server = http.createServer((_request, response) => response.end())
  const port = await listening(t, server)
  const agent = new nodeHttp.Agent({ keepAlive: true })
  const { socket } = await exchange(nodeHttp, port, { agent })
  server.setTimeout(5)
  await once(nodeNet.connect(port, '127.0.0.1').resume(), 'close')
  t.false(socket.destroyed)
  await Promise.all([calledBack((done) => server.close(done)), once(socket, 'close')])
  t.false(server.listening)
})

test('Express', async (t) => {
  const app = express().post('/double', express.json(), (request, response) => response.json(request.body.n * 2))
  const port = await listening(t, http.createServer(app))
  const post = { method: 'POST', path: '/double', headers: { 'content-type': 'application/json' }, body: '{"n":21}' }
  t.like(await exchange(nodeHttp, port, post), { status: 200, text: '42' })
})

test('Fastify', async (t) => {
  const app = Fastify({ serverFactory: (handler) => http.createServer(handler) })
  app.get('/ip', async (request) => ({ ip: request.ip, ours: isOnLoop(request.socket) }))
  await app.listen(LOOPBACK)
  t.is((await exchange(nodeHttp, app.server.address().port, { path: '/ip' })).text, '{"ip":"127.0.0.1","ours":true}')
  await app.close()
})

test('ws, on both ends', async (t) => {
  const server = http.createServer()
  new WebSocketServer({ server }).on('connection', (peer) => peer.on('message', (message) => peer.send(message)))
  const client = new WebSocket(`ws://127.0.0.1:${await listening(t, server)}`, { createConnection: net.connect })
  await once(client, 'open')
  for (const message of [randomBytes(10), randomBytes(3_000_000)]) {
    client.send(message)
    t.true((await once(client, 'message'))[0].equals(message))
  }
  client.close()
  await once(client, 'close')
})
