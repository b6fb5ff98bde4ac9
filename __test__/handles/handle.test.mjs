import { Async, Check, Idle, Loop, Pipe, Prepare, Signal, Tcp, Timer, Udp, UvError } from 'uvium'
import { isLinux } from '../support/platform.mjs'
import { LOOPBACK } from '../support/sockets.mjs'
import { calledBack, closeAll, handlesOf, ownLoop, test } from '../support/test.mjs'

const noop = () => {}
const KINDS = {
  async: [(loop) => new Async(loop, noop), (handle) => handle.send()],
  check: [(loop) => new Check(loop), (handle) => handle.start(noop)],
  idle: [(loop) => new Idle(loop), (handle) => handle.stop()],
  pipe: [(loop) => new Pipe(loop), (handle) => handle.write('x')],
  prepare: [(loop) => new Prepare(loop), (handle) => handle.start(noop)],
  signal: [(loop) => new Signal(loop), (handle) => handle.start('SIGWINCH', noop)],
  udp: [(loop) => new Udp(loop), (handle) => handle.recvStart(noop)],
  tcp: [(loop) => new Tcp(loop), (handle) => handle.bind(LOOPBACK)],
  timer: [(loop) => new Timer(loop), (handle) => handle.start(1, 0, noop)],
}

for (const [type, [make, operate]] of Object.entries(KINDS)) {
  test(`${type}: closing is deferred, may be repeated, and ends all other use`, (t) => {
    const loop = ownLoop(t)
    const handle = make(loop)
    t.like(handle, { type, loop, closing: false, hasRef: true, active: type === 'async' })
    const calls = []
    handle.close(() => calls.push(['first', handle.closed]))
    handle.close(() => calls.push(['second', handle.closed]))
    t.like(handle, { closing: true, closed: false, active: false })
    for (const use of [operate, () => handle.ref(), () => handle.fileno()]) {
      t.throws(() => use(handle), { instanceOf: UvError, code: 'EBADF', message: RegExp(`${type} handle is closed`) })
    }
    t.deepEqual(calls, [])
    loop.run()
    t.deepEqual(calls, [
      ['first', true],
      ['second', true],
    ])
  })
}

test('close callbacks run in the order of closing, and one given too late still runs', async (t) => {
  const loop = ownLoop(t)
  const order = []
  const handles = [new Timer(loop), new Tcp(loop), new Timer(loop)]
  handles.forEach((handle, index) => handle.close(() => order.push(index)))
  loop.run()
  await calledBack((done) => handles[0].close(done))
  t.deepEqual(order, [0, 1, 2])
})

test('a new handle inherits nothing from the closed one whose id it takes', (t) => {
  const loop = ownLoop(t)
  new Timer(loop).unref().start(0, 1, noop).close()
  loop.run()
  const timer = new Timer(loop).start(60_000, 0, noop)
  t.true(loop.alive)
  timer.close()
})

test('fileno and buffer sizes need a descriptor', (t) => {
  const loop = ownLoop(t)
  t.throws(() => new Timer(loop).fileno(), { code: 'EINVAL' })
  t.throws(() => new Idle(loop).fileno(), { code: 'EINVAL' })
  t.throws(() => new Tcp(loop).fileno(), { code: 'EBADF' })
  t.throws(() => new Tcp(loop).sendBufferSize(), { code: 'EBADF' })
  const tcp = new Tcp(loop, { family: 'ipv4' })
  t.true(tcp.fileno() > 2)
  const sizes = isLinux ? [20_000, 40_000] : [10_000, 20_000]
  t.deepEqual([tcp.sendBufferSize(10_000), tcp.recvBufferSize(20_000)], sizes)
  t.deepEqual([tcp.sendBufferSize(), tcp.recvBufferSize()], sizes)
  closeAll(loop)
})

test('a constructor that refuses its arguments leaves no handle', (t) => {
  t.throws(() => new Timer({}), { instanceOf: TypeError, message: /"loop"/ })
  t.throws(() => new Tcp({ family: 'ipx' }), { instanceOf: TypeError, message: /options.family/ })
  t.throws(() => new Pipe({ ipc: 1 }), { instanceOf: TypeError, message: /options.ipc/ })
  t.throws(() => new Async(), { instanceOf: TypeError, message: /"callback"/ })
  t.deepEqual(handlesOf(Loop.default()), [])
})

test('handles are disposable', async (t) => {
  const [first, second] = [new Timer(), new Tcp()]
  first[Symbol.dispose]()
  t.true(first.closing)
  await second[Symbol.asyncDispose]()
  t.true(second.closed)
})
