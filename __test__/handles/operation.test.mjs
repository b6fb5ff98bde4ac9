// The pool, as JavaScript sees it.
import { AsyncLocalStorage } from 'node:async_hooks'
import { execFileSync } from 'node:child_process'
import { devNull } from 'node:os'
import { join } from 'node:path'
import { fs, pipe, random, Timer } from 'uvium'
import { onMusl, unlessLinux, withoutProc } from '../support/platform.mjs'
import { calledBack, linesOf, ownLoop, scratch, test } from '../support/test.mjs'

const withPoolOf = (size, more) => ({ env: { ...process.env, UV_THREADPOOL_SIZE: size, ...more } })

test('queued work can be cancelled, and work that has begun cannot', async (t) => {
  const script = async ({ fs, pipe }) => {
    const [[reader, writer], bytes] = [pipe(), Buffer.alloc(2 ** 20)]
    const running = fs.write(writer, bytes, (error, count) => console.log('wrote', error, `${count}`))
    // This returns once the pool's only thread has begun, and the pipe has no room for the rest.
    let count = fs.read(reader, Buffer.alloc(1))
    fs.stat('/', (error) => console.log('callback', error.code)).cancel()
    const controller = new AbortController()
    const aborted = fs.promises.stat('/', { signal: controller.signal })
    controller.abort('no need')
    await aborted.catch((error) => console.log(error.name, error.cause))
    try {
      running.cancel()
    } catch (error) {
      console.log(error.code)
    }
    while (count < bytes.length) count += fs.read(reader, Buffer.alloc(bytes.length))
  }
  const lines = await linesOf(script, withPoolOf('1'))
  t.deepEqual(lines, ['AbortError no need', 'EBUSY', 'callback ECANCELED', 'wrote null 1048576'])
})

test(
  'threads start on demand, up to UV_THREADPOOL_SIZE',
  async (t) => {
    const script = async ({ fs }, fifos) => {
      const { proc } = require('./__test__/support/platform.mjs')
      const poolThreads = () =>
        proc.list('self/task').filter((id) => proc.read(`self/task/${id}/comm`) === 'uvium-pool\n')
      console.log(String(poolThreads().length))
      for (const fifo of fifos) fs.writeFile(fifo, Buffer.alloc(1 << 20), () => {})
      const readers = fifos.slice(0, 6).map((fifo) => fs.open(fifo, 'r'))
      console.log(String(poolThreads().length))
      for (const reader of readers) fs.close(reader)
      for (const fifo of fifos.slice(6)) fs.readFile(fifo)
    }
    const folder = scratch(t)
    const fifos = Array.from({ length: 9 }, (_, index) => join(folder, `${index}`))
    execFileSync('mkfifo', fifos)
    t.deepEqual(await linesOf(script, { args: [fifos], ...withPoolOf('6') }), ['0', '6'])
  },
  { skip: withoutProc },
)

test(
  'file work goes on while every DNS thread is stuck',
  async (t) => {
    const script = async ({ dns, fs }, fifo) => {
      for (let i = 0; i < 10; i++) dns.getaddrinfo('localhost', () => console.log('resolved'))
      // glibc reads its configuration from the FIFO, so this returns when the lookups are inside it.
      fs.open(fifo, 'w')
      const sizes = await Promise.all(Array.from({ length: 100 }, () => fs.promises.readFile('/dev/null')))
      console.log(String(sizes.length))
      process.exit()
    }
    const fifo = join(scratch(t), 'host.conf')
    execFileSync('mkfifo', [fifo])
    t.deepEqual(await linesOf(script, { args: [fifo], ...withPoolOf('2', { RESOLV_HOST_CONF: fifo }) }), ['100'])
  },
  { skip: unlessLinux('it holds up the resolver of glibc') || onMusl('it holds up the resolver of glibc') },
)

test('a request keeps its own loop alive and open, and calls back only when that runs', (t) => {
  const loop = ownLoop(t)
  const sizes = []
  for (let i = 0; i < 10_000; i++) fs.on(loop).stat(devNull, (_error, stat) => sizes.push(stat.size))
  t.throws(() => loop.close(), { code: 'EBUSY' })
  t.deepEqual([loop.alive, sizes.length], [true, 0])
  loop.run()
  t.deepEqual(sizes, Array(10_000).fill(0))
})

test('a callback runs in the context of its call', async (t) => {
  const storage = new AsyncLocalStorage()
  const call = (name) => calledBack((done) => storage.run(name, fs.stat, '/', () => done(storage.getStore())))
  t.deepEqual(await Promise.all(['a', 'b'].map(call)), [['a'], ['b']])
  storage.disable()
})

test('a signal that is already aborted starts nothing', async (t) => {
  const path = join(scratch(t), 'never')
  await t.throwsAsync(fs.promises.mkdir(path, { signal: AbortSignal.abort() }), { name: 'AbortError' })
  t.throws(() => fs.stat(path), { code: 'ENOENT' })
})

test('random gives fresh bytes of any size', async (t) => {
  const [[, small], [, large]] = await Promise.all(
    [32, 3_000_000].map((size) => calledBack((done) => random(size, done))),
  )
  t.deepEqual([random(0).length, small.length, large.length], [0, 32, 3_000_000])
  t.notDeepEqual(random(32), small)
  t.is(new Set(large.subarray(-20_000)).size, 256)
})

test('requests reach the pool inside the call, and each that finishes is an event', (t) => {
  const [loop, [reader, writer], got] = [ownLoop(t), pipe(), Buffer.alloc(5)]
  const timer = new Timer(loop).start(0, 0, () => {
    for (let i = 0; i < got.length; i++) fs.on(loop).write(writer, 'x', () => {})
    for (let count = 0; count < got.length;) count += fs.read(reader, got.subarray(count))
    timer.close()
  })
  loop.run()
  t.deepEqual([`${got}`, loop.metrics().events], ['xxxxx', 5])
  for (const fd of [reader, writer]) fs.close(fd)
})
