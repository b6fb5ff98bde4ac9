import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { Async } from 'uvium'
import { ownLoop, test } from '../support/test.mjs'

test('sends before the callback are merged, and a send inside it is not lost', (t) => {
  const loop = ownLoop(t)
  let calls = 0
  const handle = new Async(loop, () => (++calls === 1 ? handle.send() : handle.close()))
  for (let i = 0; i < 5; i++) handle.send()
  t.is(calls, 0)
  loop.run('once')
  t.is(calls, 1)
  loop.run()
  t.is(calls, 2)
  t.false(Async.send(handle.token))
})

test("a Worker's last send always arrives", async (t) => {
  const progress = new Int32Array(new SharedArrayBuffer(4))
  let handle
  const seenAll = new Promise((resolve) => (handle = new Async(() => Atomics.load(progress, 0) === 5000 && resolve())))
  const source = `
    const { token, progress } = require('node:worker_threads').workerData
    const { Async } = require('uvium')
    while (Atomics.add(progress, 0, 1) < 4999) Async.send(token)
    Async.send(token)`
  const worker = new Worker(source, { eval: true, workerData: { token: handle.token, progress } })
  const [[exitCode]] = await Promise.all([once(worker, 'exit'), seenAll])
  t.is(exitCode, 0)
  handle.close()
})
