import { once } from 'node:events'
import { closeSync } from 'node:fs'
import net from 'node:net'
import { pipe, socketpair, Tcp, Timer } from 'uvium'
import { isLinux, unlessLinux, withoutProgram } from '../support/platform.mjs'
import { deadPort, listening, LOOPBACK, readAll, tcpPair } from '../support/sockets.mjs'
import { calledBack, closeAll, closed, linesOf, ownLoop, test } from '../support/test.mjs'

const connected = async (tcp, endpoint) => (await calledBack((done) => tcp.connect(endpoint, done)))[0]

for (const [host, family] of [
  ['127.0.0.1', 'ipv4'],
  ['::1', 'ipv6'],
]) {
  test(`${family}: echoes to a client of Node's, and both ends agree on their names`, async (t) => {
    const server = new Tcp().bind({ host, port: 0 })
    const { port } = server.getsockname()
    const announced = calledBack((done) => server.listen(511, done))
    const client = net.connect(port, host)
    await Promise.all([announced, once(client, 'connect')])
    const peer = server.accept().nodelay(true).keepalive(true, 60)
    t.deepEqual(peer.getsockname(), { host, port, family })
    t.deepEqual(peer.getpeername(), { host, port: client.localPort, family })
    peer.readStart((_error, chunk) => (chunk ? peer.write(chunk) : peer.close()))
    const [echo] = await Promise.all([readAll(client.end('hello')), once(client, 'close')])
    t.is(String(echo), 'hello')
    server.close()
  })
}

test("writes and a shutdown made while connecting reach a server of Node's", async (t) => {
  const port = await listening(
    t,
    net.createServer((socket) => socket.pipe(socket)),
  )
  const client = new Tcp()
  const outcome = connected(client, { ...LOOPBACK, port })
  t.throws(() => client.connect({ ...LOOPBACK, port }, () => t.fail()), { code: 'EALREADY' })
  client.write('early')
  client.shutdown()
  t.is(String(await readAll(client)), 'early')
  t.is(await outcome, null)
  client.close()
})

test('a refused connection names its peer, and cancels the writes that waited', async (t) => {
  const port = deadPort(t)
  const client = new Tcp()
  const outcome = connected(client, { ...LOOPBACK, port })
  const [writeError] = await calledBack((done) => client.write('x', done))
  t.like(await outcome, { code: 'ECONNREFUSED', syscall: 'connect', address: '127.0.0.1', port })
  t.is(writeError.code, 'ECANCELED')
  client.close()
})

test('close cancels a connect', async (t) => {
  const client = new Tcp()
  const outcome = connected(client, { ...LOOPBACK, port: deadPort(t) })
  client.close()
  t.is((await outcome).code, 'ECANCELED')
})

test('EADDRINUSE surfaces at listen or connect', async (t) => {
  const first = new Tcp().bind(LOOPBACK).listen(() => {})
  const address = first.getsockname()
  const [listener, connector] = [new Tcp().bind(address), new Tcp().bind(address)]
  t.like(
    t.throws(() => listener.listen(() => t.fail())),
    { code: 'EADDRINUSE', address: address.host, port: address.port },
  )
  t.is((await connected(connector, address)).code, 'EADDRINUSE')
  await closed(first, listener, connector)
})

test('reusePort shares a port among those who ask on Linux, and is ENOTSUP elsewhere', (t) => {
  const loop = ownLoop(t)
  const share = (where) =>
    new Tcp(loop)
      .bind({ ...where, reusePort: true })
      .listen(() => {})
      .getsockname()
  if (isLinux) {
    const address = share(LOOPBACK)
    t.throws(() => new Tcp(loop).bind(address).listen(() => {}), { code: 'EADDRINUSE' })
    t.deepEqual(share(address), address)
  } else t.throws(() => share(LOOPBACK), { code: 'ENOTSUP' })
  closeAll(loop)
})

test('ipv6Only decides whether an IPv6 socket takes IPv4 addresses', (t) => {
  const loop = ownLoop(t)
  const mapped = { host: '::ffff:127.0.0.1', port: 0 }
  t.is(new Tcp(loop).bind(mapped).getsockname().host, mapped.host)
  t.throws(() => new Tcp(loop).bind({ ...mapped, ipv6Only: true }), { code: 'EINVAL' })
  t.throws(() => new Tcp(loop).bind({ ...LOOPBACK, ipv6Only: true }), { code: 'EINVAL' })
  t.throws(() => new Tcp(loop, { family: 'ipv6' }).bind(LOOPBACK), { code: 'EINVAL' })
  closeAll(loop)
})

test('a bad address or port is named, and makes no socket', (t) => {
  const loop = ownLoop(t)
  const tcp = new Tcp(loop)
  for (const use of [(options) => tcp.bind(options), (options) => tcp.connect(options, () => t.fail())]) {
    for (const port of [70_000, -1, 1.5, NaN]) {
      t.throws(() => use({ ...LOOPBACK, port }), { instanceOf: RangeError, message: /options.port/ })
    }
    for (const host of ['localhost', '1.2.3', '127.0.0.1\0', ''])
      t.like(
        t.throws(() => use({ host, port: 1 })),
        { code: 'EINVAL', address: host },
      )
    t.throws(() => use({ port: 1 }), { instanceOf: TypeError, message: /options.host/ })
  }
  t.throws(() => tcp.fileno(), { code: 'EBADF' })
  tcp.close()
})

test('a keepalive delay under 1 is EINVAL, with or without a socket', (t) => {
  const loop = ownLoop(t)
  for (const tcp of [new Tcp(loop), new Tcp(loop, { family: 'ipv4' })]) {
    for (const delay of [0, -1]) t.throws(() => tcp.keepalive(true, delay), { code: 'EINVAL' })
    t.notThrows(() => tcp.keepalive(true, 1).keepalive(false))
  }
  closeAll(loop)
})

function queueConnections(loop, server, count) {
  let waiting = count
  for (let i = 0; i < count; i++) new Tcp(loop).connect(server.getsockname(), () => waiting--)
  while (waiting > 0) loop.run('once')
}

test('the next connection is announced only after accept', (t) => {
  const [loop, clients] = [ownLoop(t), ownLoop(t)]
  let announced = 0
  const server = new Tcp(loop).bind(LOOPBACK).listen(() => announced++)
  queueConnections(clients, server, 2)
  loop.run('once')
  loop.run('nowait')
  t.is(announced, 1)
  server.accept()
  t.throws(() => server.accept(), { code: 'EAGAIN' })
  loop.run('once')
  t.is(announced, 2)
  for (const each of [loop, clients]) closeAll(each)
})

for (const [simultaneous, expected] of [
  [true, 5],
  [false, 1],
]) {
  test(`simultaneousAccepts(${simultaneous}) takes ${expected} of 5 in one iteration`, (t) => {
    const [loop, clients] = [ownLoop(t), ownLoop(t)]
    const accepted = []
    const server = new Tcp(loop).simultaneousAccepts(simultaneous).bind(LOOPBACK)
    server.listen(() => accepted.push(server.accept()))
    queueConnections(clients, server, 5)
    loop.run('once')
    t.is(accepted.length, expected)
    for (const each of [loop, clients]) closeAll(each)
  })
}

test('a quiet attached loop takes four connections in each turn', async (t) => {
  const clients = ownLoop(t)
  const [accepted, iterations] = [[], new Set()]
  const server = new Tcp().bind(LOOPBACK)
  await calledBack((done) => {
    server.listen(() => {
      iterations.add(server.loop.metrics().loopCount)
      if (accepted.push(server.accept()) === 9) done()
    })
    queueConnections(clients, server, 9)
  })
  t.is(iterations.size, 3)
  closeAll(clients)
  await closed(server, ...accepted)
})

test('closeReset resets the peer, and is refused during a shutdown', async (t) => {
  const [client, peer] = await tcpPair()
  peer.shutdown()
  t.throws(() => peer.closeReset(), { code: 'EINVAL' })
  t.false(peer.closing)
  await closed(client, peer)

  const [resetter, victim] = await tcpPair()
  await calledBack((done) => resetter.closeReset(done))
  await t.throwsAsync(readAll(victim), { code: 'ECONNRESET' })
  t.like(victim, { readable: false, writable: false, active: false })
  victim.close()
})

test('open takes a socket once, and leaves the caller what it refuses', async (t) => {
  const [[first, second], notSockets] = [socketpair(), pipe()]
  const [writer, reader] = [new Tcp().open(first), new Tcp()]
  t.throws(() => reader.open(first), { code: 'EEXIST' })
  t.throws(() => writer.open(second), { code: 'EBUSY' })
  t.throws(() => reader.open(notSockets[0]), { code: 'ENOTSOCK' })
  for (const fd of notSockets) closeSync(fd)
  writer.write('over a pair', () => writer.close())
  t.is(String(await readAll(reader.open(second))), 'over a pair')
  reader.close()
})

test(
  'out of descriptors, a server sheds connections and then accepts again',
  async (t) => {
    const script = ({ Tcp }) => {
      const fs = require('node:fs')
      const server = new Tcp().bind({ host: '127.0.0.1', port: 0 })
      server.listen(() => console.log('accepted', server.accept().type) || process.exit())
      const [shed, served] = [new Tcp({ family: 'ipv4' }), new Tcp({ family: 'ipv4' })]
      console.log('listening')
      const hoard = []
      try {
        for (;;) hoard.push(fs.openSync('/dev/null'))
      } catch {}
      shed.connect(server.getsockname(), () => {})
      shed.readStart((_error, chunk) => {
        console.log('shed', chunk)
        fs.closeSync(hoard.pop())
        served.connect(server.getsockname(), () => {})
      })
    }
    const limited = { command: 'prlimit', flags: ['--nofile=64', process.execPath] }
    t.deepEqual(await linesOf(script, limited), ['listening', 'shed null', 'accepted tcp'])
  },
  { skip: withoutProgram('prlimit') },
)

test('a peer that never stops writing leaves timers their turn', async (t) => {
  const [client, peer] = await tcpPair()
  const block = Buffer.alloc(1024 * 1024)
  const flood = (error) => error || client.closing || client.write(block, flood)
  flood()
  const timer = new Timer()
  let reads = 0
  await calledBack((done) => peer.readStart(() => ++reads === 1 && timer.start(5, 0, done)))
  t.true(reads > 1)
  await closed(client, peer, timer)
})

test('listen binds by itself, bind refuses a foreign address and a second call, and neither closes the handle', (t) => {
  const loop = ownLoop(t)
  t.true(new Tcp(loop).listen(() => {}).getsockname().port > 0)
  const tcp = new Tcp(loop)
  t.throws(() => tcp.bind({ host: '203.0.113.1', port: 0 }), { code: 'EADDRNOTAVAIL' })
  t.throws(() => tcp.bind(LOOPBACK).bind(LOOPBACK), { code: 'EINVAL' })
  t.like(
    tcp.listen(() => {}),
    { active: true, readable: false, writable: false },
  )
  closeAll(loop)
})

test('a bound or listening socket is no stream, and may listen again', (t) => {
  const loop = ownLoop(t)
  const tcp = new Tcp(loop).bind(LOOPBACK)
  for (const prepare of [() => {}, () => tcp.listen(() => {}), () => tcp.listen(3, () => {})]) {
    prepare()
    t.like(tcp, { readable: false, writable: false })
    t.throws(() => tcp.write('x'), { code: 'EPIPE' })
    for (const call of [() => tcp.shutdown(), () => tcp.readStart(() => {}), () => tcp.getpeername()])
      t.throws(call, { code: 'ENOTCONN' })
  }
  closeAll(loop)
})

test('a shutdown that waited for a refused connection is called back', async (t) => {
  const tcp = new Tcp().connect({ ...LOOPBACK, port: deadPort(t) }, () => {})
  t.is((await calledBack((done) => tcp.shutdown(done)))[0].code, 'ENOTCONN')
  await closed(tcp)
})

test(
  'a second shutdown is refused while the first waits, also after a further connect',
  async (t) => {
    const [client, peer] = await tcpPair()
    const first = calledBack((done) => client.shutdown(done))
    client.connect(client.getpeername(), () => {})
    t.throws(() => client.shutdown(), { code: 'ENOTCONN' })
    await closed(client, peer)
    t.is((await first)[0].code, 'ECANCELED')
  },
  { skip: unlessLinux('only it takes a further connect') },
)
