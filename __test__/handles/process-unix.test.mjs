import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate as turn } from 'node:timers/promises'
import { Process } from 'uvium'
import { outputOf, start } from '../support/children.mjs'
import {
  descriptorCount,
  isRoot,
  onWindows,
  proc,
  unlessRoot,
  withoutOtherUsers,
  withoutProc,
  withoutProgram,
} from '../support/platform.mjs'
import { closed, linesOf, scratch, test as testAnywhere } from '../support/test.mjs'

const test = (title, body, { skip } = {}) =>
  testAnywhere(title, body, { skip: onWindows('it has no sh, users, sessions or zombies') || skip })
const shell = (script, more) => ({ file: 'sh', args: ['-c', script], ...more })

test('the environment is exactly what is given', async (t) => {
  t.is(await outputOf({ file: 'env', env: { A: '1=2', B: undefined } }), 'A=1=2\n')
  t.is(await outputOf({ file: 'env', env: {} }), '')
})

test('a script needs no #! line', async (t) => {
  const folder = scratch(t)
  writeFileSync(join(folder, 'tool'), 'echo ran $1', { mode: 0o755 })
  t.is(await outputOf({ file: 'tool', args: ['x'], env: { PATH: `/missing:/dev/null:${folder}` } }), 'ran x\n')
  t.is(await outputOf({ file: './tool', cwd: folder }), 'ran\n')
})

test(
  'a child that cannot start its program leaves no descriptor or zombie',
  (t) => {
    const before = descriptorCount()
    for (const [options, code] of [
      [{ file: '/dev/null' }, 'EACCES'],
      [{ file: 'true', cwd: '/dev/null' }, 'ENOTDIR'],
      [{ file: 'true', args: ['x'.repeat(200_000)] }, 'E2BIG'],
      [{ file: 'no-such-program', pty: {} }, 'ENOENT'],
    ]) {
      const error = t.throws(() => Process.spawn({ stdio: ['pipe', 'pipe'], ...options }, () => t.fail()))
      t.like(error, { code, syscall: 'spawn', path: options.file })
    }
    t.deepEqual([descriptorCount(), proc.read('thread-self/children')], [before, ''])
  },
  { skip: withoutProc },
)

test('a descriptor past the third that is ignored is not open', async (t) => {
  const options = shell('true 2>/dev/null >&3 || echo closed', {
    stdio: ['ignore', 'pipe', 'ignore', 'ignore', 'pipe'],
  })
  t.is(await outputOf(options), 'closed\n')
})

test(
  "a child's end of a pipe is non-blocking only if asked",
  async (t) => {
    const isNonblocking = async (nonblocking) => {
      const info = await outputOf({ file: 'cat', args: [proc.path('self/fdinfo/0')], stdio: [{ nonblocking }, 'pipe'] })
      return (parseInt(/flags:\s*(\d+)/.exec(info)[1], 8) & 0o4000) > 0
    }
    t.deepEqual([await isNonblocking(false), await isNonblocking(true)], [false, true])
  },
  { skip: withoutProc },
)

test(
  'a child starts with no signal ignored or blocked, and a detached one leads a session',
  async (t) => {
    t.regex(await outputOf({ file: 'cat', args: [proc.path('self/status')] }), /SigBlk:\s*0+\nSigIgn:\s*0+\n/)
    const leads = async (detached) => {
      const [pid, , , , , session] = (await outputOf({ file: 'cat', args: [proc.path('self/stat')], detached })).split(
        ' ',
      )
      return pid === session
    }
    t.deepEqual([await leads(false), await leads(true)], [false, true])
  },
  { skip: withoutProc },
)

test(
  'runs as another user and group, or says that it may not',
  async (t) => {
    const options = shell('id -u; id -G', { uid: 65534, gid: 65533 })
    if (isRoot) t.deepEqual([await outputOf(options), process.getuid()], ['65534\n65533\n', 0])
    const script = ({ Process }) => {
      if (process.getuid() === 0) process.setuid(65534)
      for (const id of [{ uid: 0 }, { gid: 12345 }]) {
        try {
          Process.spawn({ file: '/bin/sh', ...id })
        } catch (error) {
          console.log(error.code)
        }
      }
    }
    t.deepEqual(await linesOf(script), ['EPERM', 'EPERM'])
  },
  { skip: withoutOtherUsers },
)

test(
  'a child that outlives its handle is still reaped',
  async (t) => {
    const child = Process.spawn({ file: 'cat', stdio: ['pipe'] }, () => t.fail())
    await closed(child)
    t.true(proc.has(`${child.pid}`))
    child.stdio[0].close()
    for (let turns = 0; turns < 1e6 && proc.has(`${child.pid}`); turns++) await turn()
    t.false(proc.has(`${child.pid}`))
  },
  { skip: withoutProc },
)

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

test(
  'disableStdioInheritance keeps stray descriptors from children',
  async (t) => {
    const script = ({ disableStdioInheritance, Loop, Process }) => {
      const loop = new Loop()
      const report = () => {
        Process.spawn(loop, { file: 'test', args: ['-e', '/dev/fd/40'] }, (status) => console.log(status === 0))
        loop.run()
      }
      report()
      disableStdioInheritance()
      report()
    }
    const withStray = { command: 'bash', flags: ['-c', 'exec "$0" "$@" 40</dev/null', process.execPath] }
    t.deepEqual(await linesOf(script, withStray), ['true', 'false'])
  },
  { skip: withoutProgram('bash') },
)

test(
  'a child of another user leaves this process able to dump core',
  async (t) => {
    const script = ({ fs, Process }, own) => {
      // The files of a process that cannot dump core belong to root's group, and not to its own.
      const child = Process.spawn({ file: 'true', uid: 4321, gid: 4321, cwd: '/' }, () => child.close())
      console.log(`${fs.stat(own).gid}`)
    }
    t.deepEqual(await linesOf(script, { gid: 1234, args: [proc.path('self/environ')] }), ['1234'])
  },
  { skip: unlessRoot || withoutProc },
)
