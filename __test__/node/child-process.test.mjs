import nodeChildProcess from 'node:child_process'
import { once } from 'node:events'
import { promisify } from 'node:util'
import { Loop } from 'uvium'
import childProcess from 'uvium/child_process'
import { readAll } from '../support/sockets.mjs'
import { handlesOf, test } from '../support/test.mjs'

const SCRIPT = 'cat; echo err >&2; exit 3'
const plain = ({ pid: _pid, error, ...rest }) => ({ ...rest, error: error && [error.code, error.message] })

test('spawn runs on the loop, with streams and events in order', async (t) => {
  const [child, events] = [childProcess.spawn(SCRIPT, { shell: true }), []]
  t.true(child instanceof nodeChildProcess.ChildProcess)
  t.true(handlesOf(Loop.default()).some(({ pid }) => pid === child.pid))
  for (const name of ['spawn', 'exit', 'close']) child.on(name, (...args) => events.push([name, ...args]))
  child.stdin.end('in')
  const [stdout] = await Promise.all([readAll(child.stdout), once(child, 'close')])
  t.deepEqual([`${stdout}`, events], ['in', [['spawn'], ['exit', 3, null], ['close', 3, null]]])
})

test("one child's output can be another's input", async (t) => {
  const first = childProcess.spawn('seq', ['50000'], { stdio: ['ignore', 'pipe', 'ignore'] })
  const second = childProcess.spawn('wc', ['-l'], { stdio: [first.stdout, 'pipe', 'ignore'] })
  const [count] = await Promise.all([readAll(second.stdout), once(second, 'close')])
  t.is(`${count}`, '50000\n')
  first.stdout.destroy()
  await once(first, 'close')
})

test('a timeout or a signal kills the child', async (t) => {
  t.deepEqual(await once(childProcess.spawn('cat', { timeout: 1, killSignal: 'SIGINT' }), 'close'), [null, 'SIGINT'])
  const aborted = childProcess.spawn('cat', { signal: AbortSignal.abort() })
  t.is((await once(aborted, 'error'))[0].name, 'AbortError')
  await once(aborted, 'close')
})

test("exec and execFile give Node's results and errors", async (t) => {
  for (const [name, ...args] of [
    ['exec', 'echo out; echo err >&2'],
    ['exec', 'echo partial; exit 2'],
    ['exec', 'exec sleep 60', { timeout: 1 }],
    ['execFile', 'printf', ['%s', '$HOME; é'], { encoding: 'buffer' }],
    ['execFile', 'yes', { maxBuffer: 5 }],
    ['execFile', 'no-such-program', ['x']],
  ]) {
    const outcome = async (module) => {
      const running = promisify(module[name])(...args)
      const over = new Promise((resolve) => running.child.on('close', resolve))
      const result = await running.catch((error) => ({ ...error, message: error.message, stderr: undefined }))
      await Promise.all([over, ...running.child.stdio.map(readAll)].map((waiting) => waiting.catch(() => {})))
      return result
    }
    t.deepEqual(await outcome(childProcess), await outcome(nodeChildProcess))
  }
})

test("the synchronous three give Node's results and errors", (t) => {
  for (const args of [
    ['sh', ['-c', SCRIPT], { input: 'x'.repeat(500_000), encoding: 'utf8' }],
    ['sleep', ['60'], { timeout: 1, killSignal: 'SIGKILL' }],
    ['sh', ['-c', 'echo three >&3'], { stdio: ['ignore', 'ignore', 'pipe', 'pipe'] }],
  ]) {
    t.deepEqual(plain(childProcess.spawnSync(...args)), plain(nodeChildProcess.spawnSync(...args)))
  }
  t.like(childProcess.spawnSync('no-such-program').error, { code: 'ENOENT', syscall: 'spawnSync no-such-program' })
  t.is(childProcess.spawnSync('yes', { maxBuffer: 10 }).error.code, 'ENOBUFS')
  t.is(childProcess.execFileSync('echo', ['a  b'], { encoding: 'utf8' }), 'a  b\n')
  t.like(
    t.throws(() => childProcess.execSync(SCRIPT, { stdio: 'pipe' })),
    { status: 3, message: `Command failed: ${SCRIPT}\nerr\n` },
  )
})

test('a child with an IPC channel runs on the loop too', async (t) => {
  const child = childProcess.spawn(process.execPath, ['-e', 'process.send(1)'], {
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  })
  t.true(handlesOf(Loop.default()).some(({ pid }) => pid === child.pid))
  const [[message]] = await Promise.all([once(child, 'message'), once(child, 'close')])
  t.is(message, 1)
})

test("tracing and refusals are Node's", async (t) => {
  const [trace, seen] = [process.getBuiltinModule('diagnostics_channel').tracingChannel('child_process.spawn'), []]
  const subscribers = {
    start: ({ options }) => seen.push(options.file),
    end: () => seen.push('end'),
    error: ({ error }) => seen.push(error.code),
  }
  trace.subscribe(subscribers)
  t.context.after(() => trace.unsubscribe(subscribers))
  const traceOf = async (module) => {
    await once(module.spawn('true', { stdio: 'ignore' }), 'close')
    const [failure] = await once(module.spawn('/no/such', { stdio: 'ignore' }), 'error')
    const refusals = [{ uid: 2 ** 63 }, { serialization: 'xml' }].map((options) =>
      t.throws(() => module.spawn('true', options)),
    )
    return [...seen.splice(0), ...[failure, ...refusals].map(({ message }) => message)]
  }
  t.deepEqual(await traceOf(childProcess), await traceOf(nodeChildProcess))
})

test('a child gets process.env as it is now, and as in Node when that has been replaced', (t) => {
  const [real, read] = [
    process.env,
    (module = childProcess) => module.execSync('echo "$UVIUM_WORD$UVIUM_PROBE"', { encoding: 'utf8' }),
  ]
  t.context.after(() => delete (process.env = real).UVIUM_WORD)
  process.env.UVIUM_WORD = 'real'
  t.is(read(), 'real\n')
  process.env = { ...real, UVIUM_WORD: 'copy' }
  // Node 24 goes by the real one.
  t.is(read(), read(process.getBuiltinModule('node:child_process')))
})
