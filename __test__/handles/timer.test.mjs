import fc from 'fast-check'
import { hrtime, Timer } from 'uvium'
import { calledBack, closeAll, ownLoop, test } from '../support/test.mjs'

test('timers fire by deadline, and in start order at equal deadlines', (t) => {
  const loop = ownLoop(t)
  const step = fc.record({ timer: fc.nat(7), timeout: fc.option(fc.nat(2)) })
  const firesInOrder = fc.property(fc.array(step, { maxLength: 40 }), (steps) => {
    const timers = Array.from({ length: 8 }, () => new Timer(loop))
    const [started, fired] = [new Map(), []]
    for (const { timer, timeout } of steps) {
      started.delete(timer)
      if (timeout === null) timers[timer].stop()
      else timers[timer].start(timeout, 0, () => fired.push(timer))
      if (timeout !== null) started.set(timer, timeout)
    }
    loop.run()
    closeAll(loop)
    const expected = [...started].sort((a, b) => a[1] - b[1]).map(([timer]) => timer)
    t.deepEqual(fired, expected)
  })
  fc.assert(firesInOrder, { seed: 1, numRuns: 60 })
})

test('more timers than a batch holds all fire, in order', (t) => {
  const loop = ownLoop(t)
  const expected = Array.from({ length: 10_000 }, (_, index) => index)
  const fired = []
  for (const index of expected) new Timer(loop).start(0, 0, () => fired.push(index))
  loop.run('nowait')
  t.deepEqual(fired, expected)
  closeAll(loop)
})

test('a repeating timer is active in its callback, and a one-shot is not', (t) => {
  const loop = ownLoop(t)
  const seen = []
  const timer = new Timer(loop).start(0, 2, () => {
    seen.push([timer.active, timer.dueIn])
    if (seen.length === 2) timer.repeat = 0
  })
  loop.run()
  t.deepEqual(seen, [
    [true, 2],
    [true, 2],
    [false, 0],
  ])
  timer.close()
})

test('a repeat that is changed by an earlier callback of the same batch counts', (t) => {
  const loop = ownLoop(t)
  const [changer, ended, prolonged] = [new Timer(loop), new Timer(loop), new Timer(loop)]
  const fired = []
  changer.start(0, 0, () => ([ended.repeat, prolonged.repeat] = [0, 1]))
  ended.start(0, 1, () => fired.push('ended'))
  prolonged.start(0, 0, () => fired.push('prolonged') === 3 && prolonged.stop())
  loop.run()
  t.deepEqual(fired, ['ended', 'prolonged', 'prolonged'])
  closeAll(loop)
})

test('again restarts with the repeat, and needs an earlier start', (t) => {
  const loop = ownLoop(t)
  const timer = new Timer(loop)
  t.throws(() => timer.again(), { code: 'EINVAL' })
  t.is(timer.start(10, 0, () => {}).again().dueIn, 10)
  timer.repeat = 500
  t.like(timer.stop().again(), { dueIn: 500, repeat: 500, active: true })
  timer.close()
})

test('a timer that restarts itself at 0 fires once per iteration', (t) => {
  const loop = ownLoop(t)
  let fired = 0
  const timer = new Timer(loop)
  const restart = () => timer.start(0, 0, () => ++fired && restart())
  restart()
  loop.run('nowait')
  loop.run('once')
  t.is(fired, 2)
  timer.close()
})

test('a huge timeout does not wrap around', async (t) => {
  const [never, soon] = [new Timer().start(Number.MAX_VALUE, 0, () => t.fail()), new Timer()]
  await calledBack((done) => soon.start(2, 0, done))
  t.true(never.dueIn > 2 ** 53)
  for (const timer of [never, soon]) timer.close()
})

test('on an attached loop a timeout counts from the call, however long the loop has slept', async (t) => {
  await new Promise(setImmediate)
  const [early, timer] = [new Timer().start(60_000, 0, () => {}), new Timer()]
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30)
  const start = hrtime()
  await calledBack((done) => timer.start(20, 0, done))
  t.true(hrtime() - start >= 18_000_000n)
  for (const each of [early, timer]) each.close()
})

test('bad arguments are named, and leave a started timer as it was', (t) => {
  const loop = ownLoop(t)
  const timer = new Timer(loop).start(100, 7, () => {})
  for (const bad of [NaN, -1, Infinity]) {
    t.throws(() => timer.start(bad, 0, () => {}), { instanceOf: RangeError, message: /"timeout"/ })
    t.throws(() => timer.start(0, bad, () => {}), { instanceOf: RangeError, message: /"repeat"/ })
  }
  t.throws(() => timer.start('1', 0, () => {}), { instanceOf: TypeError, message: /"timeout"/ })
  t.throws(() => timer.start(1, 0), { instanceOf: TypeError, message: /"callback"/ })
  t.like(timer, { dueIn: 100, repeat: 7, active: true })
  timer.close()
})

test('a repeat that an earlier callback of the same phase sets counts from this firing', (t) => {
  const loop = ownLoop(t)
  const [first, second] = [new Timer(loop), new Timer(loop)]
  first.start(0, 0, () => (second.repeat = 60_000))
  second.start(0, 1, () => {
    t.is(second.dueIn, 60_000)
    for (const timer of [first, second]) timer.close()
  })
  loop.run()
})
