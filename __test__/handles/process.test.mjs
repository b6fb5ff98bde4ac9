import { execFile } from 'node:child_process'
import { closeSync, existsSync, openSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate as turn } from 'node:timers/promises'
import { promisify } from 'node:util'
import { kill, Loop, Process } from 'uvium'
import { readAll, streamPair } from '../support/sockets.mjs'
import { calledBack, closeAll, closed, handlesOf, linesOf, ownLoop, scratch, test } from '../support/test.mjs'

const shell = (script, more) => ({ file: 'sh', args: ['-c', script], ...more })
const isRoot = process.getuid() === 0

/** Starts a child whose `ended` gives its exit and closes all that belongs to it. */
function start(options) {
  let child
  const exit = calledBack((done) => (child = Process.spawn(options, done)))
  const ended = () => exit.finally(() => closed(child, ...[...child.stdio, child.pty].filter(Boolean)))
  return Object.assign(child, { ended })
}

async function outputOf(options) {
  const child = start({ stdio: ['ignore', 'pipe'], ...options })
  const output = await readAll(child.stdio[1])
  await child.ended()
  return String(output)
}

test('reports the exit status or the signal, and is active until then', async (t) => {
  t.deepEqual(await start(shell('exit 7', { windowsHide: true })).ended(), [7, null])
  const child = start({ file: 'cat', stdio: ['pipe'] })
  t.true(child.active)
  t.throws(() => child.kill(1000), { code: 'EINVAL' })
  kill(child.pid, 0)
  child.kill('SIGKILL')
  t.deepEqual(await child.ended(), [0, 'SIGKILL'])
  t.throws(() => kill(child.pid, 0), { code: 'ESRCH' })
})

test('an exited child cannot be signalled, and no longer holds the loop', (t) => {
  const loop = ownLoop(t)
  const child = Process.spawn(loop, { file: 'true' })
  t.false(loop.run())
  t.throws(() => child.kill(), { code: 'ESRCH' })
  closeAll(loop)
})

test('arguments stay text, and name, environment and folder are as given', async (t) => {
  const args = ['', 'a b', '$HOME;"x"', 'é']
  t.is(await outputOf({ file: 'printf', args: ['[%s]', ...args] }), args.map((arg) => `[${arg}]`).join(''))
  t.is(await outputOf({ file: 'cat', argv0: 'other', args: ['/proc/self/cmdline'] }), 'other\0/proc/self/cmdline\0')
  t.is(await outputOf({ file: 'env', env: { A: '1=2', B: undefined } }), 'A=1=2\n')
  t.is(await outputOf({ file: 'env', env: {} }), '')
  t.is(await outputOf({ file: 'printenv', args: ['PATH'] }), `${process.env.PATH}\n`)
  t.is(await outputOf({ file: 'pwd', cwd: '/proc' }), '/proc\n')
})

test("a program is found on the child's PATH or in its folder, and needs no #! line", async (t) => {
  const folder = scratch(t)
  writeFileSync(join(folder, 'tool'), 'echo ran $1', { mode: 0o755 })
  t.is(await outputOf({ file: 'tool', args: ['x'], env: { PATH: `/missing:/dev/null:${folder}` } }), 'ran x\n')
  t.is(await outputOf({ file: './tool', cwd: folder }), 'ran\n')
})

test('a failure to spawn names its cause, and leaves no descriptor, handle or zombie', async (t) => {
  const before = readdirSync('/proc/self/fd').length
  for (const [options, code] of [
    [{ file: 'no-such-program' }, 'ENOENT'],
    [{ file: '/dev/null' }, 'EACCES'],
    [{ file: 'true', cwd: '/dev/null' }, 'ENOTDIR'],
    [{ file: 'true', args: ['x'.repeat(200_000)] }, 'E2BIG'],
    [{ file: 'true', stdio: ['pipe', 9999] }, 'EBADF'],
    [{ file: 'no-such-program', pty: {} }, 'ENOENT'],
  ]) {
    const error = t.throws(() => Process.spawn({ stdio: ['pipe', 'pipe'], ...options }, () => t.fail()))
    t.like(error, { code, syscall: 'spawn', path: options.file })
  }
  t.throws(() => Process.spawn({ file: 'true', args: ['a\0b'] }), { instanceOf: TypeError, message: /args\[0\]/ })
  t.throws(() => Process.spawn({ file: 'true', stdio: ['pipe', 'what'] }), {
    instanceOf: TypeError,
    message: /stdio\[1\]/,
  })
  t.true(handlesOf(Loop.default()).every((handle) => handle.closing))
  t.deepEqual([readdirSync('/proc/self/fd').length, readFileSync('/proc/thread-self/children', 'utf8')], [before, ''])
})

test('pipes go in the directions asked for, at any descriptor', async (t) => {
  const stdio = [{ writable: false }, 'ignore', 'ignore', 'ignore', { readable: false }, 'pipe']
  const child = start(shell('cat >&4; head -c 2 <&5 >&5; test -e /proc/$$/fd/3 || echo no 3 >&4', { stdio }))
  const [input, , , , output, both] = child.stdio
  t.deepEqual([input.readable, input.writable, output.readable, output.writable], [false, true, true, false])
  input.write('in\n')
  input.shutdown()
  both.write('up')
  t.is(String(await readAll(output)), 'in\nno 3\n')
  t.is(String(await readAll(both)), 'up')
  await child.ended()
})

test('inherits descriptors and streams, even crossed over', async (t) => {
  const path = join(scratch(t), 'log')
  const [fd, [near, far]] = [openSync(path, 'w'), streamPair()]
  const child = start(shell('echo out; echo err >&2; echo far >&3', { stdio: ['ignore', fd, fd, far] }))
  closeSync(fd)
  far.close()
  t.is(String(await readAll(near)), 'far\n')
  await Promise.all([child.ended(), closed(near)])
  t.is(readFileSync(path, 'utf8'), 'out\nerr\n')
  const swapped = ({ Process }) =>
    Process.spawn({ file: 'sh', args: ['-c', 'echo a; echo b >&2'], stdio: ['inherit', 2, 1] })
  t.deepEqual(await linesOf(swapped), ['b'])
})

test("a child's end of a pipe is non-blocking only if asked", async (t) => {
  const isNonblocking = async (nonblocking) => {
    const info = await outputOf({ file: 'cat', args: ['/proc/self/fdinfo/0'], stdio: [{ nonblocking }, 'pipe'] })
    return (parseInt(/flags:\s*(\d+)/.exec(info)[1], 8) & 0o4000) > 0
  }
  t.deepEqual([await isNonblocking(false), await isNonblocking(true)], [false, true])
})

test('a child starts with no signal ignored or blocked, and a detached one leads a session', async (t) => {
  t.regex(await outputOf({ file: 'cat', args: ['/proc/self/status'] }), /SigBlk:\s*0+\nSigIgn:\s*0+\n/)
  const leads = async (detached) => {
    const [pid, , , , , session] = (await outputOf({ file: 'cat', args: ['/proc/self/stat'], detached })).split(' ')
    return pid === session
  }
  t.deepEqual([await leads(false), await leads(true)], [false, true])
})

test('runs as another user and group, or says that it may not', async (t) => {
  const options = shell('id -u; id -G', { uid: 65534, gid: 65533 })
  if (isRoot) t.deepEqual([await outputOf(options), process.getuid()], ['65534\n65533\n', 0])
  const script = ({ Process }) => {
    if (process.getuid() === 0) process.setuid(65534)
    for (const id of [{ uid: 0 }, { gid: 12345 }]) {
      try {
        Process.spawn({ file: '/bin/true', ...id })
      } catch (error) {
        console.log(error.code)
      }
    }
  }
  t.deepEqual(await linesOf(script), ['EPERM', 'EPERM'])
})

test('a child that outlives its handle is still reaped', async (t) => {
  const child = Process.spawn({ file: 'cat', stdio: ['pipe'] }, () => t.fail())
  await closed(child)
  t.true(existsSync(`/proc/${child.pid}`))
  child.stdio[0].close()
  for (let turns = 0; turns < 1e6 && existsSync(`/proc/${child.pid}`); turns++) await turn()
  t.false(existsSync(`/proc/${child.pid}`))
})

test("Node's children and ours each get their own exits", async (t) => {
  const codes = Array.from({ length: 20 }, (_, code) => code + 1)
  const theirs = (code) => promisify(execFile)('sh', ['-c', `exit ${code}`]).catch((error) => error.code)
  const exits = await Promise.all(codes.map((code) => (code % 2 ? theirs(code) : start(shell(`exit ${code}`)).ended())))
  t.deepEqual(exits.flat().filter(Boolean), codes)
})

test('on a pseudo-terminal, a child has a controlling terminal that can be resized', async (t) => {
  const child = start(
    shell('trap "stty size; exit 3" WINCH; stty size </dev/tty; while :; do read x; done', {
      pty: { columns: 100, rows: 30 },
    }),
  )
  let output = ''
  for await (const chunk of child.pty) {
    output += chunk
    if (output === '30 100\r\n') child.pty.setWinsize({ columns: 50, rows: 10 }).write('\n')
  }
  t.deepEqual(
    [output.match(/\d+ \d+/g), await child.ended()],
    [
      ['30 100', '10 50'],
      [3, null],
    ],
  )
})

test('disableStdioInheritance keeps stray descriptors from children', async (t) => {
  const script = ({ disableStdioInheritance, Loop, Process }) => {
    const loop = new Loop()
    const report = () => {
      Process.spawn(loop, { file: 'test', args: ['-e', '/proc/self/fd/40'] }, (status) => console.log(status === 0))
      loop.run()
    }
    report()
    disableStdioInheritance()
    report()
  }
  const withStray = { command: 'bash', flags: ['-c', 'exec "$0" "$@" 40</dev/null', process.execPath] }
  t.deepEqual(await linesOf(script, withStray), ['true', 'false'])
})

test(
  'a child of another user leaves this process able to dump core',
  async (t) => {
    const script = ({ fs, Process }) => {
      // The files of a process that cannot dump core belong to root's group, and not to its own.
      const child = Process.spawn({ file: 'true', uid: 4321, gid: 4321, cwd: '/' }, () => child.close())
      console.log(`${fs.stat('/proc/self/environ').gid}`)
    }
    t.deepEqual(await linesOf(script, { gid: 1234 }), ['1234'])
  },
  { skip: process.getuid() !== 0 },
)
