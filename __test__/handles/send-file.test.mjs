import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { fs } from 'uvium'
import { onWindows, withoutProgram } from '../support/platform.mjs'
import { readAll, streamPair, tcpPair } from '../support/sockets.mjs'
import { calledBack, closed, linesOf, scratch, test } from '../support/test.mjs'

const MIB = 2 ** 20

function fileOf(t, bytes) {
  const path = join(scratch(t), 'file')
  fs.writeFile(path, bytes)
  return fs.open(path)
}

test('sendFile keeps its place among the writes, and waits for the reader', async (t) => {
  const bytes = randomBytes(24 * MIB)
  const [[sender, receiver], fd] = [await tcpPair(), fileOf(t, bytes)]
  const order = []
  sender.write('<', () => order.push('before'))
  sender.sendFile(fd, { offset: 5, length: bytes.length - 10 }, (error) => order.push(error ?? 'range'))
  sender.sendFile(fd, { offset: bytes.length - 5 })
  sender.write('>', () => order.push('after'))
  sender.shutdown()
  fs.close(fd)
  await fs.promises.stat('/')
  t.true(sender.writeQueueSize > 0)
  t.true((await readAll(receiver)).equals(Buffer.concat([Buffer.from('<'), bytes.subarray(5), Buffer.from('>')])))
  await closed(sender, receiver)
  t.deepEqual(order, ['before', 'range', 'after'])
})

test('sendFile fails if the file is too short, and is cancelled by close', async (t) => {
  const [[sender, receiver], fd] = [streamPair(), fileOf(t, Buffer.alloc(8 * MIB))]
  const [short] = await calledBack((done) => sender.sendFile(fd, { offset: 8 * MIB - 1, length: 2 }, done))
  const cancelled = calledBack((done) => sender.sendFile(fd, done))
  sender.close()
  t.deepEqual([short.code, (await cancelled)[0].code], ['EOF', 'ECANCELED'])
  await readAll(receiver)
  receiver.close()
  // The pool's job has the file open until the loop has heard of its end.
  sender.loop.run()
  fs.close(fd)
})

test('on a blocking stream, a file and the writes after it are out when their calls return', async (t) => {
  const [[sender, receiver], fd] = [streamPair(), fileOf(t, 'file, ')]
  sender.setBlocking(true)
  const outcomes = [calledBack((done) => sender.sendFile(fd, done)), calledBack((done) => sender.write('after', done))]
  sender.close()
  fs.close(fd)
  t.deepEqual(await Promise.all(outcomes), [[null], [null]])
  t.is(`${await readAll(receiver)}`, 'file, after')
  await closed(receiver)
})

test(
  'close ends the stream at once, although its file waits for a busy pool',
  async (t) => {
    const script = async ({ fs: files, Pipe, pipe, socketpair }) => {
      const [[sender, receiver], [reader, writer]] = [socketpair().map((fd) => new Pipe().open(fd)), pipe()]
      files.read(reader, Buffer.alloc(1), () => {})
      sender.sendFile(files.open(process.execPath), ({ code }) => console.log(code))
      sender.close()
      for await (const chunk of receiver) console.log(chunk.length)
      receiver.close()
      files.close(writer)
    }
    t.deepEqual(await linesOf(script, { env: { ...process.env, UV_THREADPOOL_SIZE: '1' } }), ['ECANCELED'])
  },
  { skip: onWindows('the pool only reads the file') },
)

test(
  'a transfer that has been accepted needs no further descriptor',
  async (t) => {
    const script = async ({ fs: files, Pipe, socketpair }, length) => {
      const [sender, receiver] = socketpair().map((fd) => new Pipe().open(fd))
      sender.sendFile(files.open(process.execPath), { length }, (error) => (console.log(error), sender.close()))
      const exhaust = () => {
        try {
          for (;;) files.open(process.execPath)
        } catch {
          // None is left.
        }
      }
      let count = 0
      for await (const chunk of receiver) {
        exhaust()
        count += chunk.length
      }
      console.log(`${count}`)
      receiver.close()
    }
    const limited = { command: 'prlimit', flags: ['--nofile=64', process.execPath], args: [8 * MIB] }
    t.deepEqual(await linesOf(script, limited), ['null', `${8 * MIB}`])
  },
  { skip: withoutProgram('prlimit') },
)
