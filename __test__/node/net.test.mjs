import { AsyncLocalStorage } from 'node:async_hooks'
import { spawn } from 'node:child_process'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import nodeNet from 'node:net'
import { join } from 'node:path'
import { Duplex } from 'node:stream'
import { inherits } from 'node:util'
import { Timer } from 'uvium'
import net, { createServer } from 'uvium/net'
import { isEmulated, unlessLinux } from '../support/platform.mjs'
import { againstNode, deadPort, isOnLoop, listening, LOOPBACK, pipeName, readAll } from '../support/sockets.mjs'
import { calledBack, linesOf, PATIENCE, root, scratch, test } from '../support/test.mjs'

const gone = (socket) => calledBack((done) => socket.once('close', done))
/** Code after this runs inside a turn of the loop. */
const enterBatch = () => calledBack((done) => new Timer().close(done))

test("exports what Node's module does, the same through import and require", (t) => {
  t.deepEqual(Object.keys(net).sort(), Object.keys(nodeNet).sort())
  t.is(createRequire(import.meta.url)('uvium/net'), net)
  t.is(createServer, net.createServer)
  t.is(Object.getPrototypeOf(createServer()), nodeNet.Server.prototype)
})

for (const side of ['server', 'client']) {
  test(`${side}: is Node's Socket, whose addresses and counts agree with Node's end`, async (t) => {
    const [ours, theirs] = await againstNode(t, net, side)
    t.true(ours instanceof net.Socket && ours.constructor === nodeNet.Socket)
    t.like(ours, {
      remotePort: theirs.localPort,
      localPort: theirs.remotePort,
      remoteFamily: 'IPv4',
      readyState: 'open',
    })
    t.is(isOnLoop(ours), side === 'server')
    theirs.pipe(theirs)
    ours.write('é', 'latin1')
    ours.end('c3a9', 'hex')
    t.deepEqual([...(await readAll(ours))], [0xe9, 0xc3, 0xa9])
    t.like(ours, { bytesRead: 3, bytesWritten: 3 })
  })

  test(`${side}: stays writable after the peer's end only with allowHalfOpen`, async (t) => {
    const [halfOpen, theirs] = await againstNode(t, net, side, { allowHalfOpen: true })
    theirs.end()
    await once(halfOpen.resume(), 'end')
    halfOpen.end('late')
    t.is(String(await readAll(theirs)), 'late')

    const [closing, other] = await againstNode(t, net, side)
    other.end()
    await gone(closing.resume())
    const [error] = await calledBack((done) => closing.write('late', done))
    t.is(error.code, 'EPIPE')
  })
}

test('write reports backpressure, and calls back only when the bytes are in the kernel', async (t) => {
  const [ours, theirs] = await againstNode(t, net, 'server')
  await enterBatch()
  let [written, confirmed] = [0, 0]
  while (ours.write(Buffer.alloc(1000), () => (confirmed += 1000)) && written < 100e6) written += 1000
  written += 1000
  t.true(written < 100e6)
  // A late acknowledgement can make room for those, but not for this.
  ours.write(Buffer.alloc(40e6), () => (confirmed += 40e6))
  written += 40e6
  await enterBatch()
  t.true(confirmed < written && isOnLoop(ours))
  const received = readAll(theirs)
  await once(ours, 'drain')
  await calledBack((done) => ours.end(done))
  t.deepEqual([(await received).length, confirmed], [written, written])
})

test('writes made just before destroy are sent, as with Node', async (t) => {
  const [ours, theirs] = await againstNode(t, net, 'server')
  await enterBatch()
  const results = Promise.all([...'abc'].map((letter) => calledBack((done) => ours.write(letter, done))))
  ours.destroy()
  t.is(String(await readAll(theirs)), 'abc')
  t.deepEqual(await results, [[null], [null], [null]])
})

test('a reset is an error on either end', async (t) => {
  for (const resetter of [0, 1]) {
    const ends = await againstNode(t, net, 'server')
    ends[resetter].resetAndDestroy()
    const [error] = await once(ends[1 - resetter].resume(), 'error')
    t.like(error, { code: 'ECONNRESET', syscall: 'read', message: 'read ECONNRESET' })
  }
})

test('a failed write destroys the socket, with or without a callback', async (t) => {
  for (const callback of [undefined, (error) => t.is(error.syscall, 'write')]) {
    const [ours, theirs] = await againstNode(t, net, 'server', { pauseOnConnect: true })
    await gone(theirs.resetAndDestroy())
    ours.write('x', callback)
    t.is((await once(ours, 'error'))[0].syscall, 'write')
  }
})

test('a timeout fires when idle, leaves the socket open, and can be turned off', async (t) => {
  const [ours] = await againstNode(t, net, 'server')
  ours.setTimeout(60_000)
  await calledBack((done) => ours.setTimeout(5, done))
  t.like(ours, { destroyed: false, timeout: 5 })
  ours.on('timeout', () => t.fail())
  ours.setTimeout(1).setTimeout(0)
  const later = new Timer()
  await calledBack((done) => later.start(10, 0, done))
  later.close()
  t.throws(() => ours.setTimeout(NaN), { code: 'ERR_OUT_OF_RANGE' })
})

test("connect and listen errors are Node's", async (t) => {
  const [refused, taken] = [deadPort(t), await listening(t, nodeNet.createServer())]
  const missing = join(scratch(t), 'missing')
  const describe = async (emitter) => {
    const [error] = await once(emitter, 'error')
    if (emitter instanceof Duplex) await gone(emitter)
    return { ...error, message: error.message }
  }
  for (const fail of [
    (module) => module.connect(refused, '127.0.0.1'),
    (module) => module.connect(missing),
    (module) => module.createServer().listen(taken, '127.0.0.1'),
  ]) {
    t.deepEqual(await describe(fail(net)), await describe(fail(nodeNet)))
  }
  t.throws(() => net.connect(70_000), { code: 'ERR_SOCKET_BAD_PORT' })
  t.throws(() => net.createServer().listen(70_000), { code: 'ERR_SOCKET_BAD_PORT' })
})

test('a server drops connections past maxConnections, and closes after the last one', async (t) => {
  const server = Object.assign(net.createServer(), { maxConnections: 1 })
  const path = pipeName(t)
  await once(server.listen(path), 'listening')
  t.is(server.address(), path)
  const kept = nodeNet.connect(path)
  const [accepted] = await once(server, 'connection')
  await Promise.all([once(server, 'drop'), gone(nodeNet.connect(path).resume())])
  const order = []
  const closing = calledBack((done) => server.close(done)).then(() => order.push('server'))
  await enterBatch()
  order.push('connection')
  await Promise.all([closing, gone(accepted.end().resume()), gone(kept.resume())])
  t.deepEqual(order, ['connection', 'server'])
  t.is((await calledBack((done) => server.close(done)))[0].code, 'ERR_SERVER_NOT_RUNNING')
})

test('the classes can be called, inherited from in the old way, and extended', async (t) => {
  function Old() {
    net.Server.call(this, (socket) => socket.end('old'))
  }
  inherits(Old, net.Server)
  class Modern extends net.Socket {}
  const port = await listening(t, new Old())
  const socket = new Modern().connect(port, '127.0.0.1')
  t.is(String(await readAll(socket)), 'old')
  t.true(net.Socket() instanceof net.Socket)
  t.false(new net.Socket() instanceof Modern)
})

test('unreferenced servers and sockets let the process end', async (t) => {
  const lines = await linesOf(() => {
    const net = require('uvium/net')
    const server = net.createServer((socket) => {
      socket.unref().setTimeout(600_000)
      server.unref()
      console.log('accepted')
    })
    server.listen(0, '127.0.0.1', () => net.connect(server.address().port, '127.0.0.1').unref())
  })
  t.deepEqual(lines, ['accepted'])
})

test("a server's events run in the context of listen, and its sockets' in none", async (t) => {
  const storage = new AsyncLocalStorage()
  t.context.after(() => storage.disable())
  const contextsOf = async (module) => {
    const seen = []
    const note = () => seen.push(storage.getStore())
    const server = module.createServer((socket) => note() && socket.on('data', note).on('close', note))
    const port = await storage.run('listen', () => listening(t, server))
    const client = nodeNet.connect(port, '127.0.0.1').end('x').resume()
    const [accepted] = await once(server, 'connection')
    await Promise.all([gone(accepted), gone(client)])
    return seen
  }
  t.deepEqual([await contextsOf(net), await contextsOf(nodeNet)], Array(2).fill(['listen', undefined, undefined]))
})

test('block lists and the type of service work on every Node', async (t) => {
  const blockList = new nodeNet.BlockList()
  blockList.addAddress('127.0.0.1')
  const port = await listening(
    t,
    net.createServer({ blockList }, () => t.fail()),
  )
  await gone(nodeNet.connect(port, '127.0.0.1').resume())
  const refused = net.connect({ ...LOOPBACK, port, blockList })
  t.is((await once(refused, 'error'))[0].code, 'ERR_IP_BLOCKED')
  await gone(refused)
  const [client] = await againstNode(t, net, 'client')
  t.is(client.setTypeOfService(16).getTypeOfService(), 16)
})

test(
  'reusePort works on every Node',
  async (t) => {
    const share = (port) => listening(t, net.createServer(), { ...LOOPBACK, port, reusePort: true })
    const port = await share(0)
    t.is(await share(port), port)
  },
  { skip: unlessLinux('elsewhere it is ENOTSUP, as in libuv') },
)

const GIB = 2 ** 30

/** Sends or slowly reads 1 GiB through `uvium/net`, and prints its port, the hash and how far its memory grew. */
function transfer(role, size) {
  const hash = require('node:crypto').createHash('sha1')
  const start = process.memoryUsage.rss()
  const server = require('uvium/net').createServer(async (socket) => {
    server.close()
    if (role === 'sends') {
      for (let sent = 0; sent < size; sent += 2 ** 16) {
        const block = Buffer.alloc(2 ** 16, `${sent},`)
        hash.update(block)
        if (!socket.write(block)) await require('node:events').once(socket, 'drain')
      }
      socket.end()
    } else {
      let chunks = 0
      for await (const chunk of socket) {
        hash.update(chunk)
        if (chunks++ % 500 === 0) await new Promise((resolve) => setTimeout(resolve, 20))
      }
    }
    console.log(hash.digest('hex'), String(process.resourceUsage().maxRSS * 1024 - start))
  })
  server.listen(0, '127.0.0.1', () => console.log(String(server.address().port)))
}

for (const role of ['sends', 'reads']) {
  test(`${role} 1 GiB with a slow reader, intact and in bounded memory`, async (t) => {
    const child = spawn(process.execPath, ['-e', `(${transfer})('${role}', ${GIB})`], { cwd: root, timeout: PATIENCE })
    const [port] = await once(child.stdout, 'data')
    const [report, exited] = [readAll(child.stdout), once(child, 'close')]
    const socket = nodeNet.connect(Number(port), '127.0.0.1')
    const [hash, socketGone] = [createHash('sha1'), gone(socket)]
    if (role === 'sends') {
      let chunks = 0
      for await (const chunk of socket) {
        hash.update(chunk)
        if (chunks++ % 500 === 0) await new Promise((resolve) => setTimeout(resolve, 20))
      }
    } else {
      for (let sent = 0; sent < GIB; sent += 2 ** 20) {
        const block = Buffer.alloc(2 ** 20, `${sent},`)
        hash.update(block)
        if (!socket.write(block)) await once(socket, 'drain')
      }
      socket.end().resume()
    }
    const [digest, growth] = String(await report).split(' ')
    await Promise.all([exited, socketGone])
    t.is(socket.bytesRead + socket.bytesWritten, GIB)
    t.is(digest, hash.digest('hex'))
    // qemu's translated code counts too.
    t.true(Number(growth) < GIB / (isEmulated ? 2 : 5), `memory grew by ${growth}`)
  })
}
