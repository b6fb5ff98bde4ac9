import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { WebSocket, WebSocketServer } from 'ws'
import { printLibuvHandles } from './support.mjs'

const server = new WebSocketServer({ host: '127.0.0.1', port: 0 })
server.on('connection', (peer) => peer.on('message', (message) => peer.send(message)))
await once(server, 'listening')
const client = new WebSocket(`ws://127.0.0.1:${server.address().port}`)
await once(client, 'open')
for (const message of [randomBytes(10), randomBytes(3_000_000)]) {
  client.send(message)
  assert.ok((await once(client, 'message'))[0].equals(message))
}
printLibuvHandles()
client.close(1000)
assert.equal((await once(client, 'close'))[0], 1000)
server.close()
