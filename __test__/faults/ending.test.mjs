import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { withoutProc } from '../support/platform.mjs'
import { linesOf, runScript, scratch, test } from '../support/test.mjs'

const BUSY = join(import.meta.dirname, 'busy.cjs')

test(
  'Workers that are terminated in the middle of everything leave no descriptor, thread, watch or child',
  async (t) => {
    const script = async (_uvium, busy, folder) => {
      const [{ proc }, { once }] = [require('./__test__/support/platform.mjs'), require('node:events')]
      const { Worker } = require('node:worker_threads')
      const each = (kind, file = '') =>
        proc.list(`self/${kind}`).map((name) => {
          try {
            return proc.read(`self/${kind}/${name}${file}`)
          } catch {
            return ''
          }
        })
      const held = () =>
        JSON.stringify({
          descriptors: each('fdinfo').length,
          watches: each('fdinfo').join().split('inotify wd').length - 1,
          threads: each('task', '/comm').filter((name) => /^uvium-(?!pool|inotify|mounts)/.test(name)).length,
          children: each('task', '/children').join(''),
        })
      const source = `const { parentPort, workerData: [busy, folder, isEarly] } = require('node:worker_threads')
      require(busy)(folder).then(() => parentPort.postMessage(0))
      if (isEarly) setImmediate(() => parentPort.postMessage(0))`
      async function cutShort(isEarly) {
        const worker = new Worker(source, { eval: true, workerData: [busy, folder, isEarly] })
        await once(worker, 'message')
        await worker.terminate()
      }
      // Children are reaped and watches removed in the background, which announces nothing.
      async function settled(isExpected) {
        for (const start = Date.now(); !isExpected(held()) && Date.now() - start < 10_000;)
          await new Promise(setImmediate)
        return held()
      }

      await cutShort(false)
      const before = await settled((state) => state.endsWith('"watches":0,"threads":0,"children":""}'))
      for (let round = 0; round < 12; round++) await Promise.all([cutShort(false), cutShort(true)])
      console.log(`${before}\n${await settled((state) => state === before)}`)
    }
    const [before, after] = (await linesOf(script, { args: [BUSY, scratch(t)] })).map((line) => JSON.parse(line))
    t.deepEqual(after, { descriptors: before.descriptors, watches: 0, threads: 0, children: '' })
  },
  { skip: withoutProc },
)

test('the process goes on after Workers are terminated in the middle of everything', async (t) => {
  const script = async (_uvium, busy, folder) => {
    const source = `const { parentPort, workerData: [busy, folder] } = require('node:worker_threads')
      require(busy)(folder).then(() => parentPort.postMessage(0))`
    for (let round = 0; round < 3; round++) {
      const worker = new (require('node:worker_threads').Worker)(source, { eval: true, workerData: [busy, folder] })
      await require('node:events').once(worker, 'message')
      console.log(`${await worker.terminate()}`)
    }
  }
  t.deepEqual(await linesOf(script, { args: [BUSY, scratch(t)] }), ['1', '1', '1'])
})

test("a Worker that ends does not close another thread's file", async (t) => {
  const script = async () => {
    const [fs, { once }] = [require('node:fs'), require('node:events')]
    const source = `const fd = require('node:fs').openSync(process.execPath)
      require('uvium/fs').close(fd, () => require('node:worker_threads').parentPort.on('message', () => {}).postMessage(fd))`
    const worker = new (require('node:worker_threads').Worker)(source, { eval: true })
    const [number] = await once(worker, 'message')
    while (fs.openSync('package.json') < number);
    await worker.terminate()
    console.log(JSON.parse(fs.readFileSync(number, 'utf8')).name)
  }
  t.deepEqual(await linesOf(script), ['uvium'])
})

for (const [where, isInWorker] of Object.entries({ 'the main thread': false, 'Workers too': true })) {
  test(`process.exit with everything in flight in ${where} keeps its code and what was written`, async (t) => {
    const script = async ({ fs, Pipe }, busy, folder, isInWorker) => {
      const { Worker } = require('node:worker_threads')
      const source = `require(${JSON.stringify(busy)})(${JSON.stringify(folder)}).then(() => require('node:worker_threads').parentPort.postMessage(0))`
      const inWorker = isInWorker && require('node:events').once(new Worker(source, { eval: true }), 'message')
      await Promise.all([require(busy)(folder), inWorker])
      await fs.promises.writeFile(`${folder}/saved`, 'saved')
      new Pipe().open(1).write('last words')
      process.exit(7)
    }
    for (let round = 0; round < 3; round++) {
      const folder = scratch(t)
      const result = await runScript(script, { args: [BUSY, folder, isInWorker] })
      t.deepEqual(result, { code: 7, signal: null, stdout: 'last words', stderr: '' })
      t.is(readFileSync(join(folder, 'saved'), 'utf8'), 'saved')
    }
  })
}

/** Queues file work behind a slow job, with reads that never end beside it, and then ends as it is told. */
function queueAndEnd({ fs, Loop, pipe }, folder, isDetached, ending) {
  const on = isDetached ? fs.on(new Loop()) : fs
  const [small, large, late, cancelled] = ['small', 'large', 'late', 'cancelled'].map((name) =>
    fs.open(`${folder}/${name}`, 'a'),
  )
  const bytes = Buffer.alloc(5_000_000, 'uneven')
  on.read(pipe()[0], Buffer.alloc(1), () => {})
  // This write keeps the other thread busy until the child has read it, which it does once it is let go.
  const [[reader, writer], [gate, opener]] = [pipe(), pipe()]
  const read = `const { readSync } = require('node:fs'), bytes = Buffer.alloc(200_000)
    readSync(3, bytes)
    for (let left = bytes.length; left > 0; ) left -= readSync(0, bytes)`
  require('node:child_process').spawn(process.execPath, ['-e', read], {
    stdio: [reader, 'ignore', 'ignore', gate],
  })
  on.write(writer, Buffer.alloc(200_000), () => {})
  for (const letter of 'abcdefghijklmnopqrstuvwxyz') on.write(small, letter, () => {})
  on.write(large, bytes, () => {})
  on.write(cancelled, bytes, () => {}).cancel()
  on.mkdir(`${folder}/made`, () => {})
  process.on('exit', () => on.write(late, bytes, () => {}))
  fs.write(opener, '\n')
  if (ending === 'throw') throw new Error('on purpose')
  if (ending === 'exit') process.exit()
  require('node:worker_threads').parentPort.postMessage(0)
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)
}

function endInWorker(_uvium, source, ...args) {
  const code = `(${source})(require('uvium'), ...${JSON.stringify(args)})`
  const worker = new (require('node:worker_threads').Worker)(code, { eval: true })
  worker.on('message', () => (args.at(-1) === 'terminate' ? worker.terminate() : process.exit()))
  // The process is killed, so that only the Worker's own ending can have finished the work.
  worker.on('exit', () => process.kill(process.pid, 'SIGKILL'))
}

for (const [isInWorker, isDetached, ending] of [
  [false, false, 'exit'],
  [false, true, 'throw'],
  [true, true, 'exit'],
  [true, false, 'terminate'],
  [true, false, "the main thread's exit"],
]) {
  test(`queued file changes are carried out, and a read is not waited for: ${ending}${isInWorker ? ' of a Worker' : ''}`, async (t) => {
    const [folder, env] = [scratch(t), { ...process.env, UV_THREADPOOL_SIZE: '2' }]
    const args = [folder, isDetached, ending]
    const { signal } = await (isInWorker
      ? runScript(endInWorker, { args: [`${queueAndEnd}`, ...args], env })
      : runScript(queueAndEnd, { args, env }))
    t.not(signal, 'SIGTERM')
    const [read, bytes] = [(name) => readFileSync(join(folder, name)), Buffer.alloc(5_000_000, 'uneven')]
    t.deepEqual(
      [`${read('small')}`.length, read('cancelled').length, readdirSync(folder).includes('made')],
      [26, 0, true],
    )
    t.true(read('large').equals(bytes))
    // A Worker that is stopped from outside runs no exit listeners.
    if (ending === 'exit' || ending === 'throw') t.true(read('late').equals(bytes))
  })
}

test(
  'loops that are collected with work in flight give everything back, and the others go on',
  async (t) => {
    const script = async ({ fs, FsEvent, Loop, Pipe, Process, socketpair, Tcp, Timer, Udp }, folder) => {
      const { descriptorCount: count } = require('./__test__/support/platform.mjs')
      let collected = 0
      const registry = new FinalizationRegistry(() => collected++)
      function abandon() {
        const loop = new Loop()
        const [near, far] = socketpair().map((fd) => new Pipe(loop).open(fd))
        near.write(Buffer.alloc(1 << 20), () => far.close())
        new Tcp(loop).bind({ host: '127.0.0.1', port: 0 }).listen(() => {})
        new Udp(loop).bind({ host: '127.0.0.1', port: 0 }).recvStart(() => {})
        new FsEvent(loop).start(folder, () => {})
        Process.spawn(loop, { file: 'cat', stdio: ['pipe'] })
        loop.run('nowait')
        fs.on(loop).open('/dev/zero', 'r', () => {})
        registry.register(loop)
      }
      async function collectUntil(holds) {
        while (!holds()) {
          globalThis.gc()
          await new Promise((resolve) => void new Timer().start(1, 0, resolve))
        }
      }
      const watcher = new FsEvent().start(folder, () => {})
      await fs.promises.stat(folder)
      const before = count()
      for (let loops = 0; loops < 20; loops++) abandon()
      await collectUntil(() => collected === 20 && count() === before)
      watcher.close()
      console.log(collected)
    }
    t.deepEqual(await linesOf(script, { args: [scratch(t)], flags: ['--expose-gc'] }), ['20'])
  },
  { skip: withoutProc },
)
