import { randomBytes } from 'node:crypto'
import fc from 'fast-check'
import { Pipe, Tcp, Timer } from 'uvium'
import { isWindows } from '../support/platform.mjs'
import { pipePair, readAll, streamPair, tcpPair } from '../support/sockets.mjs'
import { calledBack, closeAll, closed, linesOf, ownLoop, test } from '../support/test.mjs'

const MORE_THAN_THE_KERNEL_TAKES = 32 * 1024 * 1024

test('writes of any size and shape arrive whole and in order, and call back in order', async (t) => {
  const size = fc.oneof(fc.nat(20), fc.nat(12_000), fc.nat(300_000))
  const write = fc.record({ sizes: fc.array(size, { maxLength: 4 }), asText: fc.boolean(), callsBack: fc.boolean() })
  const arrivesWhole = fc.asyncProperty(fc.array(write, { maxLength: 25 }), fc.boolean(), async (writes, inBatch) => {
    const [writer, reader] = streamPair()
    // After an await on the loop this code runs inside a batch; after one on Node, outside.
    await (inBatch ? calledBack((done) => writer.write('', done)) : new Promise(setImmediate))
    const [sent, finished] = [[], []]
    writes.forEach(({ sizes, asText, callsBack }, index) => {
      const parts = sizes.map((length) => (asText ? `${index}é`.repeat(length / 4) : randomBytes(length)))
      sent.push(...parts.map((part) => Buffer.from(part)))
      writer.write(
        parts.length === 1 ? parts[0] : parts,
        callsBack ? (error) => finished.push(error ?? index) : undefined,
      )
    })
    const [received] = await Promise.all([readAll(reader), calledBack((done) => writer.shutdown(done))])
    await closed(writer, reader)
    t.true(received.equals(Buffer.concat(sent)))
    t.deepEqual(
      finished,
      [...writes.keys()].filter((index) => writes[index].callsBack),
    )
  })
  await fc.assert(arrivesWhole, { seed: 2, numRuns: 60 })
})

test('more buffers than one system call takes, and more writes than the stage holds', async (t) => {
  const [[first, firstPeer], [second, secondPeer]] = [await tcpPair(), await tcpPair()]
  const parts = Array.from({ length: 5000 }, (_, index) => `${index}`.padEnd(100))
  first.write(parts)
  for (const part of parts) for (const stream of [first, second]) stream.write(part)
  for (const stream of [first, second]) stream.shutdown()
  t.is(String(await readAll(firstPeer)), parts.join('').repeat(2))
  t.is(String(await readAll(secondPeer)), parts.join(''))
  await closed(first, firstPeer, second, secondPeer)
})

test('typed arrays and DataViews are written as their bytes', async (t) => {
  const [writer, reader] = streamPair()
  writer.write([new Uint16Array([0x6261]), new DataView(Uint8Array.from([0, 99, 0]).buffer, 1, 1)])
  t.throws(() => writer.write(['d', 5]), { instanceOf: TypeError, message: /"data\[1\]"/ })
  writer.shutdown()
  t.is(String(await readAll(reader)), 'abc')
  await closed(writer, reader)
})

test('close cancels waiting writes and the shutdown, in order, before its own callback', (t) => {
  const loop = ownLoop(t)
  const [writer] = streamPair(loop)
  const order = []
  const note = (name) => (error) => order.push([name, error?.code])
  writer.write('fits', note('small'))
  writer.write(Buffer.alloc(MORE_THAN_THE_KERNEL_TAKES), note('large'))
  writer.write('behind', note('behind'))
  writer.shutdown(note('shutdown'))
  t.true(writer.writeQueueSize > 'behind'.length)
  writer.close(note('close'))
  closeAll(loop)
  t.deepEqual(order, [
    ['small', undefined],
    ['large', 'ECANCELED'],
    ['behind', 'ECANCELED'],
    ['shutdown', 'ECANCELED'],
    ['close', undefined],
  ])
})

test('tryWrite takes what fits, and nothing while writes wait', (t) => {
  const loop = ownLoop(t)
  const [writer] = streamPair(loop)
  t.is(writer.tryWrite(['ab', Buffer.from('c')]), 3)
  t.true(writer.tryWrite(Buffer.alloc(MORE_THAN_THE_KERNEL_TAKES)) < MORE_THAN_THE_KERNEL_TAKES)
  writer.write(Buffer.alloc(MORE_THAN_THE_KERNEL_TAKES))
  t.throws(() => writer.tryWrite('x'), { code: 'EAGAIN' })
  closeAll(loop)
})

test('shutdown ends one direction only', async (t) => {
  const [client, peer] = await tcpPair()
  client.shutdown()
  t.like(client, { readable: true, writable: false })
  t.throws(() => client.write('x'), { code: 'EPIPE' })
  t.throws(() => client.shutdown(), { code: 'ENOTCONN' })
  t.is((await readAll(peer)).length, 0)
  t.like(peer, { active: false, writable: true })
  peer.write('still open')
  peer.shutdown()
  t.is(String(await readAll(client)), 'still open')
  await closed(client, peer)
})

test('a stream that is not connected refuses to read and write', (t) => {
  const loop = ownLoop(t)
  for (const stream of [new Tcp(loop), new Pipe(loop)]) {
    t.like(stream, { readable: false, writable: false })
    t.throws(() => stream.readStart(() => t.fail()), { code: 'ENOTCONN' })
    t.throws(() => stream.write('x', () => t.fail()), { code: 'EBADF' })
    t.throws(() => stream.accept(), { code: 'EAGAIN' })
  }
  const [reader] = streamPair(loop)
  t.throws(() => reader.readStart(() => {}).readStart(() => {}), { code: 'EALREADY' })
  closeAll(loop)
})

test('a write to a closed peer fails in its callback', async (t) => {
  const [writer, reader] = pipePair()
  await closed(reader)
  const [error] = await calledBack((done) => writer.write('x', done))
  t.like(error, { name: 'UvError', code: 'EPIPE', errno: isWindows ? -4047 : -32, syscall: 'write' })
  await closed(writer)
})

test('a buffer that is transferred away during its write fails the write', async (t) => {
  const [writer, reader] = streamPair()
  const bytes = new Uint8Array(MORE_THAN_THE_KERNEL_TAKES)
  const finished = calledBack((done) => writer.write(bytes, done))
  structuredClone(bytes.buffer, { transfer: [bytes.buffer] })
  reader.readStart(() => {})
  t.is((await finished)[0].code, 'EFAULT')
  await closed(writer, reader)
})

test('iteration reads only on demand, and ends when the stream is closed', async (t) => {
  const [writer, reader] = streamPair()
  writer.write('one')
  const chunks = reader[Symbol.asyncIterator]()
  t.is(String((await chunks.next()).value), 'one')
  t.false(reader.active)
  const waiting = chunks.next()
  await closed(reader, writer)
  t.true((await waiting).done)
})

test('a blocking write is complete when it returns', async (t) => {
  const [line] = await linesOf(({ Pipe }) => {
    const stdout = new Pipe().open(1)
    stdout.setBlocking(true)
    stdout.write(`${'x'.repeat(900_000)}\n`)
    process.exit(stdout.writeQueueSize)
  })
  t.is(line.length, 900_000)
})

test('each of the writes that are joined has its own outcome', (t) => {
  const [loop, outcomes] = [ownLoop(t), []]
  const [[near, far], [other]] = [streamPair(loop), streamPair(loop)]
  const parts = Array.from({ length: 150 }, (_, index) => Buffer.alloc(index % 7 === 0 ? 0 : 1000, index))
  near.sendBufferSize(8192)
  new Timer(loop).start(0, 0, () => {
    for (const [index, part] of parts.entries()) {
      near.write(part, index % 3 === 0 ? undefined : (error) => outcomes.push([index, error?.code ?? 'sent']))
      if (index % 5 === 0) other.write('between')
    }
  })
  loop.run('nowait')
  loop.run('nowait')
  near.close()
  const chunks = []
  far.readStart((_error, chunk) => chunk && chunks.push(chunk))
  loop.run()

  const received = Buffer.concat(chunks)
  t.true(received.length > 2000 && received.length < 100_000)
  t.deepEqual(received, Buffer.concat(parts).subarray(0, received.length))
  let end = 0
  const expected = parts.map((part, index) => [index, (end += part.length) <= received.length ? 'sent' : 'ECANCELED'])
  t.deepEqual(
    outcomes,
    expected.filter(([index]) => index % 3 !== 0),
  )
  closeAll(loop)
})

test('a buffer that is transferred away does not fail the writes before it', (t) => {
  const [loop, outcomes] = [ownLoop(t), []]
  const [near, far] = streamPair(loop)
  const [kept, moved] = [new Uint8Array(MORE_THAN_THE_KERNEL_TAKES), new Uint8Array(1 << 20)]
  for (const bytes of [kept, moved]) near.write(bytes, (error) => outcomes.push(error?.code) === 2 && near.close())
  structuredClone(moved.buffer, { transfer: [moved.buffer] })
  let count = 0
  far.readStart((_error, chunk) => (chunk ? (count += chunk.length) : far.close()))
  loop.run()
  t.deepEqual([outcomes, count], [[undefined, 'EFAULT'], kept.length])
})

test('the end leaves a stream readable and writable, and a reset leaves it neither', async (t) => {
  const [near, far] = await tcpPair()
  const next = () => calledBack((done) => near.readStart(done))
  far.shutdown()
  for (let i = 0; i < 2; i++) t.deepEqual(await next(), [null, null])
  t.like(near, { readable: true, writable: true, active: false })

  const [victim, peer] = await tcpPair()
  peer.closeReset()
  t.is((await calledBack((done) => victim.readStart(done)))[0].code, 'ECONNRESET')
  t.like(victim, { readable: false, writable: false })
  t.throws(() => victim.readStart(() => {}), { code: 'ENOTCONN' })
  t.throws(() => victim.write('x'), { code: 'EPIPE' })
  await closed(near, far, victim)
})

test('a write that waits keeps the loop alive, though its stream is unreferenced and not active', (t) => {
  const loop = ownLoop(t)
  const [near] = streamPair(loop)
  near.unref().write(Buffer.alloc(MORE_THAN_THE_KERNEL_TAKES))
  t.deepEqual([near.active, loop.run('nowait')], [false, true])
  closeAll(loop)
})
