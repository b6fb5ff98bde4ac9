import { once } from 'node:events'
import { constants } from 'node:os'
import { Worker } from 'node:worker_threads'
import { os, Signal } from 'uvium'
import { isWindows, onMac, onWindows, proc, withoutProc } from '../support/platform.mjs'
import { calledBack, closeAll, closed, linesOf, ownLoop, runScript, test as testAnywhere } from '../support/test.mjs'

const { SIGUSR2, SIGINT } = constants.signals
const REALTIME = 40

const test = (title, body, { skip } = {}) =>
  testAnywhere(title, body, {
    skip: onWindows('only a console sends signals, which crates/uvium/tests/console.rs tests') || skip,
  })

/** Another thread may take the signal, so this waits for a handle to see it. */
function raise(loop, signal) {
  const witness = new Signal(loop).start(signal, () => witness.close())
  process.kill(process.pid, signal)
  while (!witness.closed) loop.run('once')
}

test(
  'every handle of every loop gets a signal, by name or number',
  (t) => {
    const [first, second, seen] = [ownLoop(t), ownLoop(t), []]
    const listen = (loop, signal, name) => new Signal(loop).start(signal, (signum) => seen.push([name, signum]))
    listen(first, 'SIGUSR2', 'a')
    listen(first, SIGUSR2, 'b')
    listen(second, 'SIGUSR2', 'c')
    t.is(listen(second, 'SIGUSR2', 'replaced').start(REALTIME, (signum) => seen.push(['d', signum])).signum, REALTIME)
    raise(first, SIGUSR2)
    raise(second, REALTIME)
    t.deepEqual(seen.sort(), [
      ['a', SIGUSR2],
      ['b', SIGUSR2],
      ['c', SIGUSR2],
      ['d', REALTIME],
    ])
    for (const loop of [first, second]) closeAll(loop)
  },
  { skip: onMac('it has no real-time signals') },
)

test('a one-shot fires once, a lasting one each time, and a closed one not at all', (t) => {
  const [loop, other, counts] = [ownLoop(t), ownLoop(t), [0, 0, 0]]
  const oneshot = new Signal(loop).startOneshot('SIGUSR2', () => counts[0]++)
  new Signal(loop).start('SIGUSR2', () => counts[1]++)
  const closedEarly = new Signal(loop).start('SIGUSR2', () => counts[2]++)
  for (let i = 0; i < 3; i++) raise(other, SIGUSR2)
  closedEarly.close()
  loop.run('nowait')
  t.deepEqual([counts, oneshot.active], [[1, 3, 0], false])
  closeAll(loop)
})

testAnywhere('a signal that cannot be caught is refused, and changes nothing', (t) => {
  const loop = ownLoop(t)
  const signal = new Signal(loop).start('SIGINT', () => {})
  for (const bad of [0, 1000, ...(isWindows ? [29] : ['SIGKILL', 'SIGSTOP', 'SIGSEGV'])])
    t.throws(() => signal.start(bad, () => {}), { code: 'EINVAL' })
  t.throws(() => signal.start('SIGNOPE', () => {}), { instanceOf: TypeError, message: /signal/ })
  t.like(signal, { signum: SIGINT, active: true })
  signal.close()
})

testAnywhere('a started handle keeps the loop alive until it is stopped', (t) => {
  const loop = ownLoop(t)
  const signal = new Signal(loop)
  for (const name of ['SIGHUP', 'SIGTERM', 'SIGWINCH']) {
    signal.start(name, () => t.fail())
    t.true(loop.run('nowait'))
    t.like(signal.stop(), { signum: 0, active: false })
    t.false(loop.run('nowait'))
  }
  signal.close()
})

for (const starts of ['ours theirs', 'theirs ours']) {
  for (const stops of ['ours theirs', 'theirs ours']) {
    test(`beside process.on: started ${starts}, stopped ${stops}, then the default action is back`, async (t) => {
      const script = async ({ Signal }, starts, stops) => {
        const signal = new Signal()
        setInterval(() => {}, 1000)
        let heard
        const listener = () => heard('theirs')
        const start = {
          ours: () => signal.start('SIGTERM', () => heard('ours')),
          theirs: () => process.on('SIGTERM', listener),
        }
        const stop = { ours: () => signal.stop(), theirs: () => process.off('SIGTERM', listener) }
        for (const name of starts) start[name]()
        for (const [index, name] of stops.entries()) {
          const names = []
          await new Promise((resolve) => {
            heard = (name) => names.push(name) === 2 - index && resolve()
            process.kill(process.pid)
          })
          console.log(names.sort().join(' '))
          stop[name]()
        }
        process.kill(process.pid)
      }
      const { stdout, signal } = await runScript(script, { args: [starts.split(' '), stops.split(' ')] })
      t.deepEqual([stdout, signal], [`ours theirs\n${stops.split(' ')[1]}\n`, 'SIGTERM'])
    })
  }
}

test('during a blocking run, ours fires at once and process.on afterwards', async (t) => {
  const loop = ownLoop(t)
  const keeper = setInterval(os.getpid, 1000)
  const theirs = once(process, 'SIGUSR2')
  raise(loop, SIGUSR2)
  t.deepEqual(await theirs, ['SIGUSR2', SIGUSR2])
  clearInterval(keeper)
})

test("a Worker gets signals, whatever the main thread's listeners do", async (t) => {
  const source = `
    const { parentPort } = require('node:worker_threads')
    const signal = new (require('uvium').Signal)().startOneshot('SIGHUP', (signum) => parentPort.postMessage(signum))
    parentPort.postMessage('listening')`
  const worker = new Worker(source, { eval: true })
  await once(worker, 'message')
  const [ours, listener] = [new Signal().start('SIGHUP', () => {}), () => {}]
  process.on('SIGHUP', listener).off('SIGHUP', listener)
  await closed(ours)
  process.kill(process.pid, 'SIGHUP')
  const [[signum]] = await Promise.all([once(worker, 'message'), calledBack((done) => worker.on('exit', done))])
  t.is(signum, 1)
})

for (const name of ['SIGPIPE', 'SIGXFSZ', 'SIGINT', 'SIGUSR1', 'SIGHUP']) {
  test(
    `${name} is ignored, caught or fatal after a stop, as it was before the start`,
    async (t) => {
      const script = async ({ fs, kill, Signal }, name, status) => {
        const bit = 1n << BigInt(require('node:os').constants.signals[name] - 1)
        const masks = () => [...`${fs.readFile(status)}`.matchAll(/Sig(?:Ign|Cgt):\s*(\w+)/g)]
        const action = () =>
          masks()
            .map(([, mask]) => BigInt(`0x${mask}`) & bit)
            .join()
        const [before, signal] = [action(), new Signal()]
        for (const start of ['start', 'startOneshot']) {
          await new Promise((resolve) => signal[start](name, resolve) && kill(process.pid, name))
          signal.stop()
          console.log(`${action() === before}`)
        }
        // Node opens its debugger, and says so, when its own handler gets SIGUSR1.
        require('node:fs').stat('.', () => signal.close())
      }
      t.like(await runScript(script, { args: [name, proc.path('self/status')] }), {
        code: 0,
        stdout: 'true\ntrue\n',
        stderr: '',
      })
    },
    { skip: withoutProc },
  )
}

for (const [beside, survives] of Object.entries({
  nothing: false,
  'a stopped handle': false,
  'a lasting handle': true,
  'process.on': true,
})) {
  test(`a second signal ${survives ? 'spares' : 'ends'} a stuck process with a one-shot and ${beside}`, async (t) => {
    const script = ({ kill, Signal }, beside) => {
      const other = new Signal().unref()
      if (beside.endsWith('handle')) other.start('SIGINT', () => {})
      new Signal().startOneshot('SIGINT', () => {})
      if (beside === 'a stopped handle') other.stop()
      if (beside === 'process.on') process.on('SIGINT', () => {})
      // The kernel gives a signal to the main thread if it can, and so before the call returns.
      for (const count of ['one', 'two']) {
        kill(process.pid, 'SIGINT')
        console.log(count)
      }
    }
    t.like(
      await runScript(script, { args: [beside] }),
      survives ? { code: 0, stdout: 'one\ntwo\n' } : { signal: 'SIGINT', stdout: 'one\n' },
    )
  })
}

for (const where of ['the main thread', 'a Worker']) {
  test(`SIGCHLD reaches ${where} after Node has started children of its own`, async (t) => {
    const script = async ({ kill }, isInWorker) => {
      const [{ once }, { spawn, spawnSync }] = [require('node:events'), require('node:child_process')]
      const { Worker } = require('node:worker_threads')
      const counter = new Int32Array(new SharedArrayBuffer(4))
      const listen = (counter) => new (require('uvium').Signal)().start('SIGCHLD', () => Atomics.add(counter, 0, 1))
      const source = `const threads = require('node:worker_threads'); (${listen})(threads.workerData); threads.parentPort.postMessage(0)`
      await (isInWorker ? once(new Worker(source, { eval: true, workerData: counter }), 'message') : listen(counter))
      const reaches = async (count) => {
        while (Atomics.load(counter, 0) < count) await new Promise(setImmediate)
      }
      spawnSync('true')
      await reaches(1)
      await Promise.all([once(spawn('true'), 'close'), reaches(2)])
      kill(process.pid, 'SIGCHLD')
      await reaches(3)
      console.log('all three')
      process.exit()
    }
    t.deepEqual(await linesOf(script, { args: [where === 'a Worker'] }), ['all three'])
  })
}
