import { once } from 'node:events'
import nodeNet from 'node:net'
import { setImmediate as nextIteration } from 'node:timers/promises'
import { Loop, Pipe, socketpair, Tcp } from 'uvium'
import { calledBack, handlesOf } from './test.mjs'

export const LOOPBACK = { host: '127.0.0.1', port: 0 }

export const isOnLoop = (socket) =>
  handlesOf(Loop.default()).some((one) => !one.closing && one.standsIn?.owner === socket)

/** Two connected streams. A write to one can be read from the other in the loop's next poll phase. */
export const streamPair = (loop, options) => socketpair().map((fd) => new Pipe(loop, options).open(fd))

/** Two ends of a TCP connection on the default loop. */
export async function tcpPair() {
  const server = new Tcp().bind(LOOPBACK)
  const accepted = new Promise((resolve) => server.listen(() => resolve(server.accept())))
  const client = new Tcp()
  const [[error], peer] = await Promise.all([
    calledBack((done) => client.connect(server.getsockname(), done)),
    accepted,
  ])
  server.close()
  if (error) throw error
  return [client, peer]
}

/** A port on which nothing listens, held for the length of the test. */
export function deadPort(t) {
  const holder = new Tcp().bind(LOOPBACK)
  t.context.after(() => holder.close())
  return holder.getsockname().port
}

export async function readAll(stream) {
  const chunks = []
  for await (const chunk of stream) chunks.push(chunk)
  return Buffer.concat(chunks)
}

/** Starts a server of either module, and closes it after the test. Returns its port. */
export async function listening(t, server, where = LOOPBACK) {
  await once(server.listen(where), 'listening')
  t.context.after(() => calledBack((done) => server.close(done)))
  return server.address().port
}

/** A socket of `net` whose other end is Node's own. `side` says which of the two connects. */
export async function againstNode(t, net, side, options = {}) {
  const [serverNet, clientNet] = side === 'server' ? [net, nodeNet] : [nodeNet, net]
  const server = serverNet.createServer(options)
  const port = await listening(t, server)
  const client = clientNet.connect({ ...LOOPBACK, port, ...options })
  const [[accepted]] = await Promise.all([once(server, 'connection'), once(client, 'connect')])
  for (const socket of [client, accepted]) {
    const gone = calledBack((done) => socket.once('close', done))
    t.context.after(() => socket.destroy() && gone)
  }
  return side === 'server' ? [accepted, client] : [client, accepted]
}

/** Waits until `state()` stops changing. Loopback delivers at once, so what takes more than a few iterations never comes. */
export async function settled(state) {
  for (let [last, quiet] = [undefined, 0]; quiet < 8; await nextIteration()) {
    quiet = state() === last ? quiet + 1 : 0
    last = state()
  }
}
