import { once } from 'node:events'
import nodeNet from 'node:net'
import { Timer } from 'uvium'
import http from 'uvium/http'
import net from 'uvium/net'
import { unlessLinux } from '../support/platform.mjs'
import { listening, LOOPBACK, readAll } from '../support/sockets.mjs'
import { calledBack, closed, linesOf, runScript, test } from '../support/test.mjs'

async function echoOf(port, text) {
  const socket = nodeNet.connect(port, LOOPBACK.host).end(text)
  const [echo] = await Promise.all([readAll(socket), once(socket, 'close')])
  return `${echo}`
}

/** Other connections and timers get their turn, several times over. */
async function othersAreServed(t, port) {
  const timer = new Timer()
  for (let round = 0; round < 10; round++) {
    t.is(await echoOf(port, `${round}`), `${round}`)
    await calledBack((done) => timer.start(1, 0, done))
  }
  await closed(timer)
}

test('a storm of resets closes every connection, and the server goes on', async (t) => {
  const server = http.createServer((_request, response) => response.end('x'.repeat(100_000)))
  const port = await listening(t, server)
  const storm = async ({ Tcp }, port) => {
    const texts = [undefined, 'GET / HT', 'GET / HTTP/1.1\r\nHost: x\r\n\r\n'.repeat(5)]
    const reset = (index) =>
      new Promise((resolve) => {
        const tcp = new Tcp().connect({ host: '127.0.0.1', port }, () => {
          if (index % 3) tcp.write(texts[index % 3])
          if (index % 6 === 5) tcp.readStart(() => tcp.closeReset(resolve))
          else tcp.closeReset(resolve)
        })
      })
    for (let wave = 0; wave < 20; wave++) await Promise.all(Array.from({ length: 100 }, (_, index) => reset(index)))
  }
  const ends = []
  server.on('connection', (socket) => ends.push(calledBack((done) => socket.on('close', done))))
  await linesOf(storm, { args: [port] })
  t.regex(await echoOf(port, 'GET / HTTP/1.0\r\n\r\n'), /^HTTP\/1.1 200/)
  // The kernel forgets some that are reset while its queue is full.
  t.true((await Promise.all(ends)).length > 500)
})

test('a peer that never reads is held to a bounded backlog, and keeps nobody waiting', async (t) => {
  const server = net.createServer((peer) => peer.on('error', () => {}).pipe(peer))
  const port = await listening(t, server)
  const deaf = nodeNet.connect(port, LOOPBACK.host).pause()
  deaf.write(Buffer.alloc(128 << 20))
  const [peer] = await once(server, 'connection')
  const isStuck = () => peer.isPaused() && peer._handle.writeQueueSize > 0
  while (!isStuck()) await once(peer, 'pause')
  await othersAreServed(t, port)
  t.true(peer.readableLength + peer.writableLength + peer._handle.writeQueueSize < 1 << 20)
  deaf.destroy()
  await calledBack((done) => peer.on('close', done))
})

test('a peer that never stops writing keeps nobody waiting', async (t) => {
  let flooder
  const server = net.createServer((peer) => (flooder ? peer.pipe(peer) : (flooder = peer.resume())))
  const port = await listening(t, server)
  const flood = ({ Tcp }, port) => {
    const [tcp, bytes] = [new Tcp(), Buffer.alloc(8 << 20)]
    const send = (error) => (error ? tcp.close() : tcp.write(bytes, send))
    tcp.connect({ host: '127.0.0.1', port }, send)
  }
  const flooding = runScript(flood, { args: [port] })
  await once((await once(server, 'connection'))[0], 'data')
  await othersAreServed(t, port)
  await once(flooder, 'data')
  flooder.resetAndDestroy()
  t.is((await flooding).code, 0)
})

test(
  'out of descriptors, the loop rests, each call says why, and all works again afterwards',
  async (t) => {
    const script = async ({ fs, FsEvent, Loop, Pipe, Process, Signal, Tcp, Timer, Udp }) => {
      const [loop, nodeFs, here] = [Loop.default(), require('node:fs'), { host: '127.0.0.1', port: 0 }]
      const clients = Array.from({ length: 5 }, () => new Tcp({ family: 'ipv4' }))
      let onAccepted
      const server = new Tcp().bind(here).listen(() => server.accept().close(onAccepted))
      console.log('ready')
      const hoard = []
      try {
        for (;;) hoard.push(nodeFs.openSync('/dev/null'))
      } catch {}

      const attempts = [
        () => new Loop(),
        () => new Tcp({ family: 'ipv4' }),
        () => new Udp({ family: 'ipv4' }),
        () => new Pipe().bind(`\0uvium-${process.pid}`),
        () => new Signal(),
        () => new FsEvent().start('/dev/null', () => {}),
        () => Process.spawn({ file: 'true' }),
        () => fs.promises.readFile('/dev/null'),
      ]
      const outcomes = () =>
        Promise.all(
          attempts.map((attempt) =>
            (async () => attempt())().then(
              () => 'ok',
              (e) => e.code,
            ),
          ),
        )
      console.log(`${[...new Set(await outcomes())]}`)

      const shed = (client) => new Promise((end) => client.connect(server.getsockname(), () => {}).readStart(end))
      await Promise.all(clients.map(shed))
      const before = loop.metrics().loopCount
      await new Promise((resolve) => new Timer().start(50, 0, resolve))
      console.log(loop.metrics().loopCount - before < 10 ? 'rests' : 'spins')

      hoard.forEach((fd) => nodeFs.closeSync(fd))
      await new Promise((resolve) => new Tcp().connect(server.getsockname(), () => {}) && (onAccepted = resolve))
      console.log(`${[...new Set(await outcomes())]}`)
      loop.walk((handle) => handle.close())
    }
    const limited = { command: 'sh', flags: ['-c', 'ulimit -n 200 && exec "$0" "$@"', process.execPath] }
    t.deepEqual(await linesOf(script, limited), ['ready', 'EMFILE', 'rests', 'ok'])
  },
  { skip: unlessLinux('it needs a limit on descriptors, and abstract names') },
)
