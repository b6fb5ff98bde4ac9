import nodeChildProcess from 'node:child_process'
import { once } from 'node:events'
import { promisify } from 'node:util'
import { dropInCounts, Loop } from 'uvium'
import childProcess from 'uvium/child_process'
import { isWindows } from '../support/platform.mjs'
import { readAll } from '../support/sockets.mjs'
import { handlesOf, test } from '../support/test.mjs'

const node = (source, ...args) => [process.execPath, ['-e', source, '--', ...args]]
const COPY = node('process.stdin.pipe(process.stdout); console.error("err"); process.exitCode = 3')
const WAIT = node('setTimeout(() => {}, 60_000)')
const FLOOD = node('console.log("y".repeat(100)); setTimeout(() => {}, 60_000)')
const plain = ({ pid: _pid, error, ...rest }) => ({ ...rest, error: error && [error.code, error.message] })
const isOnLoop = (child) => handlesOf(Loop.default()).some(({ pid }) => pid === child.pid)

test('spawn runs on the loop, with streams and events in order', async (t) => {
  const [child, events] = [childProcess.spawn(...COPY), []]
  t.true(child instanceof nodeChildProcess.ChildProcess)
  t.true(isOnLoop(child))
  for (const name of ['spawn', 'exit', 'close']) child.on(name, (...args) => events.push([name, ...args]))
  child.stdin.end('in')
  const [stdout] = await Promise.all([readAll(child.stdout), once(child, 'close')])
  t.deepEqual([`${stdout}`, events], ['in', [['spawn'], ['exit', 3, null], ['close', 3, null]]])
})

test("one child's output can be another's input", async (t) => {
  const first = childProcess.spawn(...node('console.log("x".repeat(300_000))'), { stdio: ['ignore', 'pipe', 'ignore'] })
  const second = childProcess.spawn(...COPY, { stdio: [first.stdout, 'pipe', 'ignore'] })
  t.deepEqual([first, second].map(isOnLoop), [true, !isWindows])
  const [output] = await Promise.all([readAll(second.stdout), once(second, 'close')])
  t.is(output.length, 300_001)
  first.stdout.destroy()
  await once(first, 'close')
})

test('a timeout or a signal kills the child', async (t) => {
  for (const killSignal of ['SIGINT', 'SIGHUP']) {
    const ending = (module) => once(module.spawn(...WAIT, { timeout: 1, killSignal }), 'close')
    const expected = [null, isWindows && killSignal === 'SIGHUP' ? 'SIGKILL' : killSignal]
    t.deepEqual([await ending(childProcess), await ending(nodeChildProcess)], [expected, expected])
  }
  const aborted = childProcess.spawn(...WAIT, { signal: AbortSignal.abort() })
  t.is((await once(aborted, 'error'))[0].name, 'AbortError')
  await once(aborted, 'close')
})

test("exec and execFile give Node's results and errors", async (t) => {
  const { moved } = dropInCounts().child_process
  for (const [name, ...args] of [
    ['exec', 'echo "out  put"&& echo err>&2'],
    ['exec', 'echo partial&& exit 2'],
    ['execFile', ...WAIT, { timeout: 1 }],
    ['execFile', ...node('console.log(process.argv)', '$HOME; é', '%PATH% "\\', '\ud800'), { encoding: 'buffer' }],
    ['execFile', ...FLOOD, { maxBuffer: 5 }],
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
  t.is(dropInCounts().child_process.moved, moved + 5)
})

test("the synchronous three give Node's results and errors", (t) => {
  const { moved } = dropInCounts().child_process
  for (const args of [
    [...COPY, { input: 'x'.repeat(500_000), encoding: 'utf8' }],
    [...COPY],
    [...WAIT, { timeout: 1, killSignal: 'SIGKILL' }],
    [...WAIT, { timeout: 1, killSignal: 'SIGHUP' }],
    [...node('fs.writeSync(3, "three")'), { stdio: ['ignore', 'ignore', 'pipe', 'pipe'] }],
    [...node('process.exit(-1)')],
  ]) {
    t.deepEqual(plain(childProcess.spawnSync(...args)), plain(nodeChildProcess.spawnSync(...args)))
  }
  t.is(dropInCounts().child_process.moved, moved + 6)
  t.like(childProcess.spawnSync('no-such-program').error, { code: 'ENOENT', syscall: 'spawnSync no-such-program' })
  t.is(childProcess.spawnSync(...FLOOD, { maxBuffer: 10 }).error.code, 'ENOBUFS')
  t.is(childProcess.execFileSync(...node('console.log(process.argv[1])', 'a  b'), { encoding: 'utf8' }), 'a  b\n')
  const failing = 'echo err>&2&& exit 3'
  const error = t.throws(() => childProcess.execSync(failing, { stdio: 'pipe' }))
  t.deepEqual([error.status, error.message.trim()], [3, `Command failed: ${failing}\nerr`])
})

test("a child with an IPC channel runs on the loop too, but on Windows is Node's", async (t) => {
  const child = childProcess.spawn(...node('process.send(1)'), { stdio: ['ignore', 'ignore', 'ignore', 'ipc'] })
  const left = dropInCounts().child_process.left['on Windows it has an IPC channel']
  t.deepEqual([isOnLoop(child), left], isWindows ? [false, 1] : [true, undefined])
  const [[message]] = await Promise.all([once(child, 'message'), once(child, 'close')])
  t.is(message, 1)
})

test('a batch file is refused, or not found, as by Node', (t) => {
  const [ours, nodes] = [childProcess, nodeChildProcess].map((module) => module.spawnSync('run.cmd').error.code)
  t.deepEqual([ours, nodes], Array(2).fill(isWindows ? 'EINVAL' : 'ENOENT'))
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
    await once(module.spawn(...node(''), { stdio: 'ignore' }), 'close')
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
    (module = childProcess) =>
      module.execFileSync(...node('console.log(process.env.UVIUM_PROBE ?? process.env.UVIUM_WORD)'), {
        encoding: 'utf8',
      }),
  ]
  t.context.after(() => delete (process.env = real).UVIUM_WORD)
  process.env.UVIUM_WORD = 'real'
  t.is(read(), 'real\n')
  process.env = { ...real, UVIUM_WORD: 'copy' }
  // Node 24 goes by the real one.
  t.is(read(), read(process.getBuiltinModule('node:child_process')))
})
