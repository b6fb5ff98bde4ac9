import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import nodeNet from 'node:net'
import { join } from 'node:path'
import { setImmediate as nextIteration, setTimeout as pause } from 'node:timers/promises'
import { Loop, Pipe, socketpair, Tcp } from 'uvium'
import { isWindows, isWine } from './platform.mjs'
import { calledBack, closeAll, handlesOf, scratch } from './test.mjs'

/** Closes the stream, but not its descriptor. */
const takeDescriptor = (stream) => stream.giveUp({ open: (fd) => fd })

export const LOOPBACK = { host: '127.0.0.1', port: 0 }

export const isOnLoop = (socket) =>
  handlesOf(Loop.default()).some((one) => !one.closing && one.standsIn?.owner === socket)

/** A stream on one end of a `socketpair`, which on Windows is TCP. */
export const streamOn = (fd, loop) => new (isWindows ? Tcp : Pipe)(loop).open(fd)

/** Two connected streams. A write to one can be read from the other in the loop's next poll phase. */
export const streamPair = (loop) => socketpair().map((fd) => streamOn(fd, loop))

/** A name that a pipe can be bound to. */
export const pipeName = (t) => (isWindows ? `\\\\.\\pipe\\uvium-${randomUUID()}` : join(scratch(t), 'socket'))

function inOwnLoop(action) {
  const loop = new Loop()
  try {
    return action(loop)
  } finally {
    closeAll(loop)
    loop.close()
  }
}

function namedPipePair(loop) {
  const server = new Pipe(loop).bind(pipeName())
  let peer
  server.listen(() => (peer = server.accept()) && server.close())
  const client = new Pipe(loop).connect(server.getsockname(), () => {})
  loop.run()
  return [client, peer].map(takeDescriptor)
}

/** Two connected `Pipe`s that go both ways. */
export const pipePair = (loop, options) =>
  (isWindows ? inOwnLoop(namedPipePair) : socketpair()).map((fd) => new Pipe(loop, options).open(fd))

/** Calls on one end of a `socketpair`, which on Windows is not a descriptor that `node:fs` takes. */
export const rawSocket = {
  write: (fd, text) =>
    inOwnLoop((loop) => {
      const stream = streamOn(fd, loop)
      stream.tryWrite(text)
      takeDescriptor(stream)
    }),
  drain: (fd) =>
    inOwnLoop((loop) => {
      const stream = streamOn(fd, loop).readStart(() => takeDescriptor(stream))
      loop.run()
    }),
  close: (fd) => inOwnLoop((loop) => streamOn(fd, loop)),
}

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
  // Under Wine, readiness comes by way of another process.
  const step = isWine ? () => pause(8) : nextIteration
  for (let [last, quiet] = [undefined, 0]; quiet < 8; await step()) {
    quiet = state() === last ? quiet + 1 : 0
    last = state()
  }
}
