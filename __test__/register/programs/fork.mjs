import assert from 'node:assert/strict'
import { fork, spawn } from 'node:child_process'
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { promisify } from 'node:util'
import { portOf, textOf } from './support.mjs'

if (process.send) {
  const word = (await textOf(process.stdin)).trim()
  process.on('message', (kind, handle) => {
    if (kind === 'socket') handle.once('data', () => handle.end(word))
    else handle.on('connection', (socket) => socket.end('accepted by the child') && handle.close())
    process.send(kind)
  })
} else {
  const source = spawn('echo piped', { shell: true })
  const child = fork(import.meta.filename, { stdio: [source.stdout, 'inherit', 'inherit', 'ipc'] })
  source.stdout.destroy()
  const server = createServer({ pauseOnConnect: true }, (socket) => child.send('socket', socket))
  const port = await portOf(server)

  const client = connect(port, '127.0.0.1')
  await once(child, 'message')
  assert.equal(await promisify(server.getConnections).call(server), 1)
  assert.equal(await textOf(client.end('go')), 'piped')

  child.send('server', server)
  await once(child, 'message')
  server.close()
  assert.equal(await textOf(connect(port, '127.0.0.1')), 'accepted by the child')
  child.disconnect()
}
