import { createRequire } from 'node:module'
import { getSystemErrorMap } from 'node:util'
import { Check, errName, errorCodes, hrtime, Idle, Loop, Prepare, strerror, Tcp, Timer, version } from 'uvium'
import { isWindows, onWindows } from '../support/platform.mjs'
import { streamPair } from '../support/sockets.mjs'
import { calledBack, closeAll, closed, handlesOf, linesOf, ownLoop, test } from '../support/test.mjs'

/** Gives every phase one thing to do. */
function fillPhases(loop, log) {
  const [writer, reader] = streamPair(loop)
  new Check(loop).start(() => log('check'))
  new Timer(loop).start(0, 0, () => log('timer'))
  new Timer(loop).close(() => log('closing'))
  new Prepare(loop).start(() => log('prepare'))
  new Idle(loop).start(() => log('idle'))
  writer.write('x', () => log('pending'))
  reader.readStart(() => {
    log('poll')
    reader.write('y', () => log('pending again'))
  })
}

const ITERATION = ['pending', 'idle', 'prepare', 'poll', 'pending again', 'check', 'closing']

for (const [mode, expected] of [
  ['default', ['timer', ...ITERATION]],
  ['once', [...ITERATION, 'timer']],
  ['nowait', [...ITERATION, 'timer']],
]) {
  test(`phase order in ${mode} mode`, (t) => {
    const loop = ownLoop(t)
    const order = []
    fillPhases(loop, (phase) => order.push(phase) && phase === 'check' && loop.stop())
    t.true(loop.run(mode))
    t.deepEqual(order, expected)
    closeAll(loop)
  })
}

test('phase order when attached', async (t) => {
  const order = []
  await calledBack((done) => fillPhases(undefined, (phase) => order.push(phase) && phase === 'timer' && done()))
  t.deepEqual(order, [...ITERATION, 'timer'])
  await closed(...handlesOf(Loop.default()))
})

test('an attached loop prepares once before each wait, and checks once after it', async (t) => {
  const order = []
  const [prepare, check, timer] = [new Prepare(), new Check().start(() => order.push('check')), new Timer()]
  // A timer that was started earlier could be due before the first iteration.
  await calledBack((done) => prepare.start(() => order.push('prepare') === 1 && timer.start(40, 0, done)))
  t.deepEqual(order, ['prepare', 'check'])
  await closed(timer, prepare, check)
})

test('callbacks that defer each other get eight rounds before the check phase', (t) => {
  const loop = ownLoop(t)
  const [writer] = streamPair(loop)
  let writes = 0
  const write = () => writer.write('x', (error) => !error && ++writes < 100 && write())
  new Prepare(loop).start(write)
  loop.run('nowait')
  t.is(writes, 8)
  writes = 100
  closeAll(loop)
})

test('a loop that is not alive runs nothing, not even a due timer', (t) => {
  const loop = ownLoop(t)
  const timer = new Timer(loop).unref().start(0, 0, () => t.fail())
  for (const mode of ['default', 'once', 'nowait']) t.false(loop.run(mode))
  t.is(loop.metrics().loopCount, 0)
  timer.close()
})

test('once waits for an event, and nowait does not', (t) => {
  const loop = ownLoop(t)
  let fired = 0
  const timer = new Timer(loop).start(60_000, 0, () => fired++)
  t.true(loop.run('nowait'))
  timer.start(5, 0, () => fired++)
  t.false(loop.run('once'))
  t.is(fired, 1)
  timer.close()
})

test('stop before run skips that run only', (t) => {
  const loop = ownLoop(t)
  let fired = 0
  const timer = new Timer(loop).start(0, 0, () => fired++)
  loop.stop()
  t.deepEqual([loop.run(), fired], [true, 0])
  t.deepEqual([loop.run(), fired], [false, 1])
  timer.close()
})

test('only referenced active handles, requests and closing handles keep the loop alive', (t) => {
  const loop = ownLoop(t)
  const [writer, reader] = streamPair(loop)
  for (const [handle, start] of [
    [new Timer(loop), (timer) => timer.start(60_000, 0, () => {})],
    [new Check(loop), (check) => check.start(() => {})],
    [reader, (stream) => stream.readStart(() => {})],
  ]) {
    t.false(loop.alive)
    start(handle)
    t.true(loop.alive)
    handle.unref().unref()
    t.deepEqual([loop.alive, handle.hasRef, handle.active], [false, false, true])
    handle.ref()
    t.true(loop.alive)
    handle.ref().unref()
  }
  writer.unref().write('x', () => {})
  t.true(loop.alive)
  t.false(loop.run())
  writer.close()
  t.true(loop.alive)
  closeAll(loop)
})

test('now is cached until updateTime', (t) => {
  const loop = ownLoop(t)
  const before = loop.now
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3)
  t.is(loop.now, before)
  loop.updateTime()
  t.true(loop.now > before && BigInt(loop.now) <= hrtime() / 1_000_000n)
})

test('backendTimeout says how long the poll phase would wait', (t) => {
  const loop = ownLoop(t)
  t.true(isWindows ? loop.backendFd === -1 : loop.backendFd > 2)
  t.is(loop.backendTimeout, 0)
  new Check(loop).start(() => {})
  t.is(loop.backendTimeout, -1)
  new Timer(loop).unref().start(5000, 0, () => {})
  t.is(loop.backendTimeout, 5000)
  new Idle(loop).start(() => {})
  t.is(loop.backendTimeout, 0)
  closeAll(loop)
})

test('close is refused while a handle is open or closing, and a closed loop refuses work', (t) => {
  const loop = new Loop()
  const timer = new Timer(loop)
  t.throws(() => loop.close(), { code: 'EBUSY' })
  timer.close()
  t.deepEqual(handlesOf(loop), [timer])
  t.throws(() => loop.close(), { code: 'EBUSY' })
  loop.run()
  loop.close()
  loop.close()
  for (const use of [() => loop.run(), () => loop.attach(), () => new Tcp(loop)]) t.throws(use, { code: 'EBADF' })
})

test('run inside a callback is refused for the same loop, and works for another', (t) => {
  const [loop, other] = [ownLoop(t), ownLoop(t)]
  t.plan(2)
  new Timer(other).close(() => t.pass())
  new Timer(loop).close(() => {
    t.throws(() => loop.run(), { code: 'EBUSY', message: /callback of the same loop/ })
    other.run()
  })
  loop.run()
})

test('code after an await may run and close an attached loop', async (t) => {
  const loop = new Loop()
  loop.attach()
  const timer = new Timer(loop)
  await calledBack((done) => timer.start(0, 0, done))
  t.false(loop.run())
  await closed(timer)
  loop.close()
  t.deepEqual([loop.closed, loop.attached], [true, false])
})

test('a detached loop keeps its events until it is attached again', async (t) => {
  const loop = ownLoop(t)
  loop.attach()
  const order = []
  const [ours, clock] = [new Timer(loop), new Timer()]
  const fired = calledBack((done) => ours.start(0, 0, () => done(order.push('fired'))))
  loop.detach()
  await calledBack((done) => clock.start(5, 0, done))
  order.push('attached')
  loop.attach()
  await fired
  t.deepEqual(order, ['attached', 'fired'])
  await closed(ours, clock)
})

test(
  'configure blocks SIGPROF only',
  (t) => {
    const loop = ownLoop(t)
    t.throws(() => loop.configure({ blockSignal: 'SIGUSR1' }), { code: 'EINVAL' })
    t.throws(() => loop.configure({ blockSignal: 'SIGNOPE' }), { message: /options.blockSignal/ })
    t.notThrows(() => loop.configure({ blockSignal: 'SIGPROF' }))
  },
  { skip: onWindows('there is no SIGPROF') },
)

test('metrics count iterations, events and idle time', (t) => {
  const loop = ownLoop(t)
  const [writer, reader] = streamPair(loop)
  const timer = new Timer(loop).start(5, 0, () => {})
  loop.run()
  t.is(loop.metrics().idleTime, 0)
  const { loopCount } = loop.metrics()
  loop.configure({ metricsIdleTime: true })
  writer.tryWrite('x')
  reader.readStart(() => reader.readStop())
  loop.run('once')
  t.like(loop.metrics(), { loopCount: loopCount + 1, events: 1, eventsWaiting: 1 })
  timer.start(50, 0, () => {})
  loop.run()
  t.true(loop.metrics().idleTime > 0)
  closeAll(loop)
})

test('the default loop is made again after it has been closed', async (t) => {
  const lines = await linesOf(({ Loop, Timer }) => {
    const first = Loop.default()
    console.log(first === Loop.default(), first.attached)
    first.close()
    new Timer().start(1, 0, () => console.log(first === Loop.default()))
  })
  t.deepEqual(lines, ['true true', 'false'])
})

test("the error table agrees with Node's libuv", (t) => {
  for (const [errno, [name, message]] of getSystemErrorMap()) {
    t.deepEqual([errName(errno), strerror(errno), errorCodes[name]], [name, message, errno])
  }
  t.is(errName(-123456), 'Unknown system error -123456')
})

test('import and require share one state and version', (t) => {
  const require = createRequire(import.meta.url)
  t.is(require('uvium').Loop.default(), Loop.default())
  t.is(version, require('uvium/package.json').version)
})

test('a timer that is due at the start is followed by one iteration', (t) => {
  const [loop, seen] = [ownLoop(t), []]
  new Check(loop).start(() => seen.push(`check ${loop.metrics().loopCount}`)).unref()
  new Timer(loop).start(0, 0, () => seen.push(`timer ${loop.metrics().loopCount}`))
  loop.run()
  t.deepEqual(seen, ['timer 0', 'check 1'])
  closeAll(loop)
})
