// What batching must not change, and how the loop and Node keep each other alive.
import { AsyncLocalStorage } from 'node:async_hooks'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { Worker } from 'node:worker_threads'
import { Async, Check, socketpair, Tcp, Timer } from 'uvium'
import { LOOPBACK, readAll, streamOn, streamPair, tcpPair } from '../support/sockets.mjs'
import { calledBack, closeAll, closed, linesOf, ownLoop, runScript, test } from '../support/test.mjs'

/** Readers whose chunks all arrive in one batch, in this order. */
function readyReaders(loop, ...texts) {
  return texts.map((text) => {
    const [writer, reader] = streamPair(loop)
    writer.tryWrite(text)
    return Object.assign(reader, { writer })
  })
}

for (const [how, flags] of [
  ['drained in place', []],
  ['by returning to Node', ['--pending-deprecation', '--throw-deprecation']],
]) {
  test(`ticks and promise jobs run between the callbacks of a batch: ${how}`, async (t) => {
    const script = ({ Check, Timer }) => {
      for (const name of 'ab') {
        new Timer().start(0, 0, () => {
          Promise.resolve().then(() => console.log(name, 'job'))
          process.nextTick(() => console.log(name, 'tick'))
          console.log(name)
        })
      }
      const check = new Check().start(() => check.close(() => console.log('closed')))
    }
    t.deepEqual(await linesOf(script, { flags }), ['closed', 'a', 'a tick', 'a job', 'b', 'b tick', 'b job'])
  })

  test(`what a callback or tick throws is uncaught, and the batch goes on: ${how}`, async (t) => {
    const script = ({ Timer }) => {
      const raise = (value) => () => {
        throw value
      }
      process.on('uncaughtException', (error) => console.log('caught', error.message ?? error))
      new Timer().start(0, 0, raise(new Error('first')))
      new Timer().start(0, 0, raise(42))
      new Timer().start(0, 0, () => process.nextTick(raise(new Error('tick'))))
      new Timer().start(0, 0, () => console.log('last'))
    }
    t.deepEqual(await linesOf(script, { flags }), ['caught first', 'caught 42', 'caught tick', 'last'])
  })
}

test('an exception that nobody handles ends the process', async (t) => {
  const { code, stderr } = await runScript(({ Timer }) => new Timer().start(0, 0, () => JSON.parse('{')))
  t.is(code, 1)
  t.regex(stderr, /SyntaxError/)
})

test('inside a blocking run, ticks wait and exceptions reach the caller after the batch', async (t) => {
  const loop = ownLoop(t)
  const order = []
  const failing = (message) => () => {
    throw new Error(message)
  }
  new Timer(loop).start(0, 0, failing('only'))
  new Timer(loop).start(0, 0, () => order.push('callback') && process.nextTick(() => order.push('tick')))
  new Timer(loop).start(60_000, 0, () => t.fail())
  t.throws(() => loop.run(), { message: 'only' })
  order.push('returned')
  await new Promise(setImmediate)
  t.deepEqual(order, ['callback', 'returned', 'tick'])

  for (const message of 'ab') new Timer(loop).start(0, 0, failing(message))
  t.deepEqual(t.throws(() => loop.run(), { instanceOf: AggregateError }).errors.map(String), ['Error: a', 'Error: b'])
  closeAll(loop)
})

test('nothing is delivered after close or stop, even from the same batch', (t) => {
  const loop = ownLoop(t)
  const fired = []
  const [first, closedReader] = readyReaders(loop, 'a', 'b')
  const closedAsync = new Async(loop, () => fired.push('async'))
  // The poller may report the sockets first, or the sends.
  const closeBoth = () => [closedReader, closedAsync].forEach((handle) => handle.closing || handle.close())
  first.readStart(closeBoth)
  closedReader.readStart(() => fired.push('read'))
  new Async(loop, closeBoth).send()
  closedAsync.send()
  const timers = Array.from({ length: 4 }, () => new Timer(loop))
  timers[0].start(0, 0, () => {
    timers[1].stop()
    timers[2].close()
    timers[3].start(60_000, 0, () => fired.push('restarted'))
    fired.push('first')
  })
  for (const timer of timers.slice(1)) timer.start(0, 0, () => fired.push('timer'))
  loop.run('nowait')
  t.deepEqual(fired, ['first'])
  closeAll(loop)
})

test('bytes read before readStop wait for readStart, ahead of later ones', async (t) => {
  const [first, second] = readyReaders(undefined, 'a', 'held')
  const stopped = calledBack((done) => first.readStart(() => done(second.readStop())))
  second.readStart(() => t.fail())
  await stopped
  await calledBack((done) => second.writer.write(' and later', done))
  second.writer.shutdown()
  t.is(String(await readAll(second)), 'held and later')
  await closed(first, first.writer, second, second.writer)
})

test('an error that was read before readStop waits too', async (t) => {
  const [[writer, first], [resetter, second]] = [await tcpPair(), await tcpPair()]
  const stopped = calledBack((done) => first.readStart(() => done(second.readStop())))
  writer.tryWrite('x')
  second.readStart(() => t.fail())
  resetter.closeReset()
  await stopped
  await t.throwsAsync(readAll(second), { code: 'ECONNRESET' })
  await closed(writer, first, second)
})

test('chunks stay as they were, pin little, and survive the transfer of a neighbour', async (t) => {
  const [writer, reader] = streamPair()
  const kept = []
  for (let i = 0; i < 300; i++) {
    writer.write(Buffer.alloc(i % 50 ? 64 : 10_000, i))
    kept.push((await reader[Symbol.asyncIterator]().next()).value)
  }
  try {
    structuredClone(kept[1], { transfer: [kept[1].buffer] })
  } catch {} // Node 20 copies an untransferable buffer; later versions throw
  t.true(kept.every((chunk, i) => chunk.equals(Buffer.alloc(i % 50 ? 64 : 10_000, i))))
  t.true(kept.every((chunk) => chunk.buffer.byteLength <= Math.max(chunk.length, 8192)))
  await closed(writer, reader)
})

test('more bytes than the slab holds are all delivered in one poll phase', (t) => {
  const loop = ownLoop(t)
  const readers = readyReaders(loop, ...Array.from({ length: 100 }, (_, i) => Buffer.alloc(100_000, i)))
  const received = readers.map(() => [])
  readers.forEach((reader, i) => reader.readStart((_error, chunk) => received[i].push(chunk)))
  loop.run('nowait')
  t.true(received.every((chunks, i) => Buffer.concat(chunks).equals(Buffer.alloc(100_000, i))))
  closeAll(loop)
})

test('the writes of a batch are joined per stream, and attempted by its end', (t) => {
  const [loop, other] = [ownLoop(t), ownLoop(t)]
  const received = []
  // A datagram socket shows where one system call ended and the next began.
  const writers = [0, 1].map(() => {
    const [near, far] = socketpair({ type: 'dgram' })
    streamOn(far, other).readStart((_error, chunk) => received.push(String(chunk)))
    return new Tcp(loop).open(near)
  })
  const [reader] = readyReaders(loop, 'go')
  reader.readStart(() => [...'aAbBcC'].forEach((letter, index) => writers[index % 2].write(letter)))
  new Check(loop).start(() => other.run('nowait'))
  loop.run('nowait')
  t.deepEqual(received, ['abc', 'ABC'])
  for (const each of [loop, other]) closeAll(each)
})

for (const [name, finish, expected] of [
  ['close', (stream) => stream.close(), 'staged'],
  ['shutdown', (stream) => stream.shutdown(), 'staged'],
  ['tryWrite', (stream) => stream.tryWrite(' then tried') && stream.close(), 'staged then tried'],
]) {
  test(`a staged write goes out before ${name}`, async (t) => {
    const [writer, reader] = streamPair()
    new Timer().close(() => {
      writer.write('staged')
      finish(writer)
    })
    t.is(String(await readAll(reader)), expected)
    await closed(writer, reader)
  })
}

const EXIT_LISTENERS = {
  'with a listener that writes too': [`process.on('exit', () => tcp.write('last'))`, 'last'],
  'without listeners': [`process.removeAllListeners('exit')`, ''],
  'with a listener that comes first and exits': [`process.prependListener('exit', () => process.exit())`, ''],
}

for (const [name, [change, last]] of Object.entries(EXIT_LISTENERS)) {
  test(`staged writes go out before process.exit, ${name}`, async (t) => {
    const server = createServer().listen(0, '127.0.0.1')
    await once(server, 'listening')
    const received = once(server, 'connection').then(([socket]) => socket.setEncoding('utf8').toArray())
    const script = `({ Tcp }, port) => {
      const tcp = new Tcp()
      tcp.connect({ host: '127.0.0.1', port }, () => {
        tcp.write('before ')
        ${change}
        tcp.write('after ')
        process.exit()
      })
    }`
    await linesOf(script, { args: [server.address().port] })
    t.is((await received).join(''), `before after ${last}`)
    await once(server.close(), 'close')
  })
}

test('each callback runs in the asynchronous context of the call that set it', async (t) => {
  const storage = new AsyncLocalStorage()
  const inContext = (name, start) =>
    new Promise((resolve) => storage.run(name, start, () => resolve(`${name}: ${storage.getStore()}`)))
  const [server, client, timer, check] = [new Tcp().bind(LOOPBACK), new Tcp(), new Timer(), new Check()]
  const [writer, reader] = streamPair()
  let signal
  const seen = await Promise.all([
    inContext('listen', (done) => server.listen(done)),
    inContext('connect', (done) => client.connect(server.getsockname(), done)),
    inContext('timer', (done) => timer.start(0, 0, done)),
    inContext('check', (done) => check.start(done)),
    inContext('async', (done) => (signal = new Async(done)).send()),
    inContext('read', (done) => reader.readStart(done)),
    inContext('write 1', (done) => writer.write('x', done)),
    inContext('write 2', (done) => writer.write('y', done)),
    inContext('shutdown', (done) => writer.shutdown(done)),
    inContext('close', (done) => new Tcp().close(done)),
  ])
  for (const line of seen) t.regex(line, /^(.+): \1$/)
  await closed(server, client, timer, check, signal, writer, reader)
  storage.disable()
})

test('Node lives exactly as long as the loop, and unreferenced handles work meanwhile', async (t) => {
  const lines = await linesOf(({ Tcp, Timer }) => {
    const server = new Tcp().bind({ host: '127.0.0.1', port: 0 }).listen(() => {})
    new Timer().unref().start(600_000, 0, () => console.log('never'))
    new Timer().unref().start(5, 0, () => {
      // Only the server keeps Node alive for this one.
      setTimeout(() => server.unref() && console.log('released'), 5).unref()
    })
    process.once('beforeExit', () => new Timer().start(5, 0, () => console.log('revived')))
  })
  t.deepEqual(lines, ['released', 'revived'])
})

test('an idle attached loop takes no turns', async (t) => {
  const lines = await linesOf(({ Tcp }) => {
    const server = new Tcp().bind({ host: '127.0.0.1', port: 0 }).listen(() => {})
    let scheduled = 0
    const hook = require('node:async_hooks').createHook({ before: () => scheduled++ })
    const watch = () => {
      setTimeout(() => console.log(String(scheduled)) || server.close(), 50)
      hook.enable()
    }
    // After the turn that `listen` has asked for.
    setImmediate(() => setImmediate(watch))
  })
  t.deepEqual(lines, ['1'])
})

test('an active handle is not collected, and an abandoned loop is, with its sockets', async (t) => {
  const script = async ({ Loop, Timer, Udp }) => {
    const fired = new Promise((resolve) => void new Timer().start(20, 0, resolve))
    const abandon = () => new Udp(new Loop()).bind({ host: '127.0.0.1', port: 0 }).getsockname()
    const isTaken = (address) => {
      const udp = new Udp()
      try {
        return !udp.bind(address)
      } catch {
        return true
      } finally {
        udp.close()
      }
    }
    let taken = Array.from({ length: 20 }, abandon)
    for (let round = 0; round < 100 && taken.length > 0; round++) {
      await new Promise((next) => setImmediate(next, gc()))
      taken = taken.filter(isTaken)
    }
    await fired
    console.log(String(taken.length))
  }
  t.deepEqual(await linesOf(script, { flags: ['--expose-gc'] }), ['0'])
})

test('a Worker serves on its own default loop, and ends when that does', async (t) => {
  const source = `
    const { Tcp } = require('uvium')
    const server = new Tcp().bind({ host: '127.0.0.1', port: 0 })
    server.listen(() => {
      const peer = server.accept()
      peer.write('from the Worker', () => peer.close())
      server.close()
    })
    require('node:worker_threads').parentPort.postMessage(server.getsockname())`
  const worker = new Worker(source, { eval: true })
  const exited = once(worker, 'exit')
  const client = new Tcp().connect((await once(worker, 'message'))[0], () => {})
  t.is(String(await readAll(client)), 'from the Worker')
  t.deepEqual(await exited, [0])
  client.close()
})

for (const [state, last] of [
  ['attached', 'loop.attach()'],
  ['in a blocking run', 'loop.run()'],
]) {
  test(`a Worker can be terminated while its loop is ${state}`, async (t) => {
    const source = `
      const { Loop, socketpair, Tcp } = require('uvium')
      const loop = new Loop()
      const [writer] = socketpair().map((fd) => new Tcp(loop).open(fd))
      writer.write('', () => require('node:worker_threads').parentPort.postMessage('running'))
      writer.write(Buffer.alloc(8_000_000))
      ${last}`
    const worker = new Worker(source, { eval: true })
    await once(worker, 'message')
    t.is(await worker.terminate(), 1)
  })
}
