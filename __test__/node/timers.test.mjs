import { AsyncLocalStorage } from 'node:async_hooks'
import { os } from 'uvium'
import fs from 'uvium/fs'
import timers from 'uvium/timers'
import { calledBack, linesOf, test } from '../support/test.mjs'

test('inside an I/O callback, ticks come first, then immediates, then zero timeouts', async (t) => {
  const order = []
  await calledBack((done) =>
    fs.stat('/', () => {
      timers.setTimeout(() => done(order.push('timeout')), 0)
      timers.setImmediate(() => order.push('immediate'))
      process.nextTick(() => order.push('tick'))
      os.sleep(3)
    }),
  )
  t.deepEqual(order, ['tick', 'immediate', 'timeout'])
})

test('a long I/O callback delays a timer that falls due', async (t) => {
  const order = []
  await calledBack((done) =>
    fs.stat('/', () => {
      timers.setTimeout(() => done(order.push('timer')), 1)
      os.sleep(10)
      order.push('callback over')
    }),
  )
  t.deepEqual(order, ['callback over', 'timer'])
})

test('immediates run in order with ticks between, and a nested one waits for the next round', async (t) => {
  const order = []
  await calledBack((done) => {
    timers.setImmediate(() => {
      timers.setImmediate(() => done(order.push('nested')))
      process.nextTick(() => order.push('tick'))
      timers.clearImmediate(cleared)
    })
    const cleared = timers.setImmediate(() => order.push('cleared'))
    timers.setImmediate((...args) => order.push(args), 1, 2)
  })
  t.deepEqual(order, ['tick', [1, 2], 'nested'])
})

test('an interval repeats until it is cleared, by object, by id or by the global function', async (t) => {
  for (const clear of [timers.clearInterval, (interval) => timers.clearTimeout(+interval), clearInterval]) {
    let count = 0
    await calledBack((done) =>
      timers.setInterval(function () {
        if (++count === 3) done(clear(this))
      }, 1),
    )
    t.is(count, 3)
  }
})

test('refresh revives a timeout that has fired, and each keeps its context', async (t) => {
  const [storage, seen] = [new AsyncLocalStorage(), []]
  await calledBack((done) => {
    const timeout = storage.run(
      'mine',
      timers.setTimeout,
      () => (seen.push(storage.getStore()) < 2 ? timeout.refresh() : done()),
      1,
    )
  })
  t.deepEqual(seen, ['mine', 'mine'])
  t.throws(() => timers.setTimeout('code', 1), { code: 'ERR_INVALID_ARG_TYPE' })
  storage.disable()
})

test('unreferenced ones let the process end', async (t) => {
  const script = () => {
    const { setImmediate, setInterval } = require('uvium/timers')
    setImmediate(() =>
      console.log(
        setInterval(() => {}, 600_000)
          .unref()
          .hasRef(),
      ),
    )
  }
  t.deepEqual(await linesOf(script), ['false'])
})

test("contexts, gaps and unreferenced ones are as with Node's timers", async (t) => {
  const script = async (_uvium, name) => {
    const { setImmediate, setInterval, setTimeout } = require(name)
    const storage = new (require('node:async_hooks').AsyncLocalStorage)()
    const work = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms)
    await new Promise((resolve) => {
      const timeout = storage.run('made', setTimeout, () => resolve(console.log(storage.getStore())), 1)
      storage.run('refreshed', () => timeout.refresh())
    })
    await new Promise((resolve) => {
      const times = []
      setTimeout(() => work(40), 19)
      const interval = setInterval(() => {
        if (times.push(Date.now()) === 2) resolve(console.log(times[1] - times[0] > 10), interval.close())
      }, 20)
      work(25)
    })
    const alive = globalThis.setInterval(() => {}, 1)
    await new Promise((resolve) => globalThis.setTimeout(() => setImmediate(resolve).unref(), 5))
    clearInterval(alive)
    const overrun = () => setTimeout(() => (overrun(), work(3)), 1).unref()
    const chain = () => setImmediate(chain).unref()
    overrun()
    chain()
    globalThis.setTimeout(() => {}, 10)
  }
  for (const name of ['node:timers', 'uvium/timers'])
    t.deepEqual(await linesOf(script, { args: [name] }), ['made', 'true'])
})

test('a timeout or an interval is one asynchronous resource, however often it is refreshed or fires', async (t) => {
  const script = async (_uvium, name) => {
    const { createHook, executionAsyncId } = require('node:async_hooks')
    const { setInterval, setTimeout } = require(name)
    await new Promise((resolve) => setTimeout(resolve))
    const made = []
    createHook({ init: (id, type) => ['Timeout', 'UVIUM'].includes(type) && made.push(id) }).enable()
    const first = await new Promise((resolve) => setTimeout(() => resolve(executionAsyncId())).refresh())
    const second = await new Promise((resolve) => {
      let count = 0
      const interval = setInterval(() => ++count === 3 && (interval.close(), resolve(executionAsyncId())))
    })
    console.log(`${made}` === `${first},${second}`)
  }
  for (const name of ['node:timers', 'uvium/timers']) t.deepEqual(await linesOf(script, { args: [name] }), ['true'])
})

test("a timeout shows its state, and timers are among the active resources, as Node's", async (t) => {
  const script = async (_uvium, name) => {
    const { setImmediate, setInterval, setTimeout } = require(name)
    const show = ({ _destroyed, _idleTimeout, _repeat }) => {
      const names = process.getActiveResourcesInfo().filter((kind) => /Timeout|Immediate/.test(kind))
      console.log(_destroyed, _idleTimeout, _repeat, names.join())
    }
    const interval = setInterval(() => {}, 600_000.5)
    const immediate = setImmediate(() => {})
    show(interval)
    show(interval.unref())
    immediate.unref()
    show(interval.ref())
    clearInterval(interval)
    show(interval)
    for (const act of [() => {}, clearTimeout, (timeout) => timeout.unref()]) {
      const fired = await new Promise((resolve) => {
        const timeout = setTimeout(() => (show(timeout), act(timeout), show(timeout), resolve(timeout)), 2)
      })
      show(fired)
      show(fired.close())
    }
  }
  const [nodes, ours] = await Promise.all(
    ['node:timers', 'uvium/timers'].map((name) => linesOf(script, { args: [name] })),
  )
  t.is(nodes[0], 'false 600000.5 600000.5 Timeout,Immediate')
  t.deepEqual(ours, nodes)
})

test("a delay that is out of range brings Node's warnings", async (t) => {
  const script = (_uvium, name) => {
    process.removeAllListeners('warning').on('warning', (warning) => console.log(`${warning}`))
    for (const delay of [undefined, null, 0, 0.5, -1, -2, NaN, 'soon', 2 ** 31, Infinity])
      require(name).setTimeout(() => {}, delay)
  }
  const [nodes, ours] = await Promise.all(
    ['node:timers', 'uvium/timers'].map((name) => linesOf(script, { args: [name] })),
  )
  t.deepEqual(ours, nodes)
})

test('inside its callback a timeout can be cleared by its id, and keeps its context when refreshed', async (t) => {
  for (const { setTimeout: set, clearTimeout: clear } of [globalThis, timers]) {
    const [storage, seen] = [new AsyncLocalStorage(), []]
    await calledBack((done) => {
      const timeout = storage.run('made', set, () => {
        if (seen.push(storage.getStore()) === 2) clear(id)
        storage.run('refreshed', () => timeout.refresh())
        if (seen.length === 2) set(done, 1)
      })
      const id = +timeout
    })
    t.deepEqual(seen, ['made', 'made'])
  }
})

test("immediates run again after the program has closed all of the loop's handles", async (t) => {
  const script = ({ Loop }) => {
    const { setImmediate } = require('uvium/timers')
    setImmediate(() => console.log('first'))
    Loop.default().walk((handle) => handle.close())
    setTimeout(() => setImmediate(() => console.log('second')))
  }
  t.deepEqual(await linesOf(script), ['first', 'second'])
})
