// Where a test has Node start the same child, it is libuv's rule that is being followed.
import { spawnSync } from 'node:child_process'
import { copyFileSync, existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { join, sep } from 'node:path'
import { setTimeout as pause } from 'node:timers/promises'
import { kill, Process, Tcp } from 'uvium'
import { answerOf, idle, outputOf, running, start } from '../support/children.mjs'
import { unlessWindows } from '../support/platform.mjs'
import { closed, linesOf, scratch, test as testAnywhere } from '../support/test.mjs'

const test = (title, body) => testAnywhere(title, body, { skip: unlessWindows('how it starts and ends a program') })

/** A folder with a copy of cmd.exe under each name. */
function programs(t, ...names) {
  const folder = scratch(t)
  for (const name of names) {
    mkdirSync(join(folder, name, '..'), { recursive: true })
    copyFileSync(join(process.env.SystemRoot, 'system32/cmd.exe'), join(folder, name))
  }
  return folder
}

/** The exit status, or the code of the failure to start. */
async function outcomeOf(options) {
  try {
    return (await start({ args: ['/c', 'exit', '3'], ...options }).ended())[0]
  } catch (error) {
    return error.code
  }
}

function nodesOutcomeOf({ file, ...options }) {
  const { status, error } = spawnSync(file, ['/c', 'exit', '3'], { stdio: 'ignore', ...options })
  return error?.code ?? status
}

test('a program is looked for where Node looks', async (t) => {
  const cwd = programs(t, 'here.exe', 'bare', 'a.b.exe', 'old.com', 'sub/tool.exe', 'se;mi/odd.exe', 'first/tool.exe')
  // A text file in the way shows which of two is chosen.
  for (const name of ['old.exe', 'first/old.exe', 'sub/here.exe']) writeFileSync(join(cwd, name), 'text')
  mkdirSync(join(cwd, 'tool.exe'))
  const drive = cwd.slice(0, 2)
  for (const [expected, file, path = ''] of [
    [3, 'here', 'sub'],
    [3, 'HERE.EXE'],
    [3, 'here.'],
    [3, 'a.b'],
    [3, 'old', 'first'],
    [3, 'sub/tool'],
    [3, `${drive}sub\\tool`],
    [3, join(cwd, 'here').slice(2)],
    [3, `\\\\?\\${join(cwd, 'here')}`],
    [3, 'tool', ';;missing;sub\\'],
    [3, 'odd', `x;"${cwd}\\se;mi";y`],
    [3, 'odd', "'se;mi'"],
    ['ENOENT', 'odd', 'se;mi'],
    ['ENOENT', './tool', 'sub'],
    ['ENOENT', 'bare'],
    ['ENOENT', './bare'],
    ['ENOENT', '.'],
  ]) {
    const options = { file, cwd, argv0: 'cmd', env: { pAtH: path } }
    t.deepEqual([await outcomeOf(options), nodesOutcomeOf(options)], [expected, expected], `${file} on ${path}`)
  }
  t.is(await outcomeOf({ file: './bare', argv0: 'cmd', cwd, windowsFilePathExactName: true }), 3)
})

test('the current folder is not searched when the system is told not to', async (t) => {
  const cwd = programs(t, 'here.exe')
  process.env.NoDefaultCurrentDirectoryInExePath = '1'
  t.context.after(() => delete process.env.NoDefaultCurrentDirectoryInExePath)
  t.deepEqual([await outcomeOf({ file: 'here', cwd }), nodesOutcomeOf({ file: 'here', cwd })], ['ENOENT', 'ENOENT'])
  t.is(await outcomeOf({ file: '.\\here', cwd }), 3)
})

test('a batch file is refused, however it is named', async (t) => {
  const cwd = scratch(t)
  for (const name of ['run.bat', 'run.cmd']) writeFileSync(join(cwd, name), '@echo ran > ran.txt')
  for (const file of ['run.bat', 'RUN.CMD', './run.Bat', 'run.bat .. ', join(cwd, 'run.cmd.'), 'missing.bat'])
    t.deepEqual([await outcomeOf({ file, cwd }), nodesOutcomeOf({ file, cwd })], ['EINVAL', 'EINVAL'], file)
  t.is(await outcomeOf({ file: ['run.bat', 'x', '..'].join(sep), cwd }), 'EINVAL')
  t.is(await outcomeOf({ file: 'run', cwd }), 'ENOENT')
  t.false(existsSync(join(cwd, 'ran.txt')))
})

test('a name that could spill into the arguments is refused', async (t) => {
  t.is(await outcomeOf({ file: 'cmd', argv0: 'cmd" /c "' }), 'EINVAL')
})

test('verbatim arguments are not quoted', async (t) => {
  const options = { file: process.execPath, argv0: 'node', args: ['-p', 'process.argv.slice(1).join()', 'a "b c"'] }
  t.is(await outputOf(options), 'a "b c"\n')
  t.is(await outputOf({ ...options, windowsVerbatimArguments: true }), 'a,b c\n')
})

test('a lone surrogate reaches the child', async (t) => {
  const script = ['/c', 'if', '%A%==\ud800', '(exit', '3)', 'else', '(exit', '4)']
  const outcome = (A) => outcomeOf({ file: 'cmd', args: script, env: { A } })
  t.deepEqual([await outcome('\ud800'), await outcome('\ufffd')], [3, 4])
})

test('variables are sorted without case, and those that Windows needs are added', async (t) => {
  const options = running(() => console.log(JSON.stringify(Object.entries(process.env))))
  const env = { b: '1', _: '2', A1: '3', A: '', temp: 'mine', É: '4' }
  const entries = JSON.parse(await outputOf({ ...options, env }))
  t.deepEqual(entries, JSON.parse(spawnSync(options.file, options.args, { env }).stdout))
  const names = entries.map(([name]) => name).filter((name) => name.toUpperCase() === 'TEMP' || name in env)
  t.deepEqual(names, ['A', 'A1', 'b', 'temp', '_', 'É'])
  t.is(await answerOf(() => process.env.SystemRoot, { env: {} }), process.env.SystemRoot)
})

test('an exit code has 32 bits and no sign', async (t) => {
  for (const code of [259, 2 ** 31, 0xc000_0005]) {
    const options = running((bits) => process.exit(Number(bits)), { args: [`${code | 0}`] })
    t.deepEqual([await start(options).ended(), spawnSync(options.file, options.args).status], [[code, null], code])
  }
})

test('four signals end a child, 0 spares it, and the others are ENOSYS', async (t) => {
  for (const signal of ['SIGINT', 'SIGQUIT', 'SIGTERM']) {
    const child = start(running(idle, { stdio: ['pipe'] }))
    for (const send of [process.kill, kill, (_, other) => child.kill(other)]) {
      t.throws(() => send(child.pid, 'SIGHUP'), { code: 'ENOSYS' })
      send(child.pid, 0)
    }
    child.kill(signal)
    t.deepEqual(await child.ended(), [1, signal])
  }
  const child = start(running(idle, { stdio: ['pipe'] }))
  kill(child.pid)
  t.deepEqual(await child.ended(), [1, null])
})

test('a child ends with its parent, unless it is detached', async (t) => {
  const script = ({ Process }) => {
    const args = ['-e', 'setTimeout(() => {}, 60_000)']
    for (const detached of [false, true])
      console.log(`${Process.spawn({ file: process.execPath, args, detached }).pid}`)
    process.exit()
  }
  const [attached, detached] = (await linesOf(script)).map(Number)
  const isRunning = (pid) => {
    try {
      return process.kill(pid, 0)
    } catch {
      return false
    }
  }
  // Only its parent is told when a process ends.
  for (let tries = 0; tries < 1000 && isRunning(attached); tries++) await pause(10)
  t.deepEqual([attached, detached].map(isRunning), [false, true])
  kill(detached)
})

test('what Windows cannot give a child is ENOTSUP', async (t) => {
  const socket = new Tcp({ family: 'ipv4' })
  for (const more of [{ uid: 0 }, { gid: 0 }, { pty: {} }, { stdio: [socket] }, { stdio: Array(256).fill('ignore') }])
    t.throws(() => Process.spawn({ file: 'cmd', ...more }), { code: 'ENOTSUP' })
  await closed(socket)
})

test('a file that is no program, or a folder that is a file, fails as in Node', async (t) => {
  const cwd = scratch(t)
  writeFileSync(join(cwd, 'text.exe'), 'text')
  for (const options of [
    { file: 'text', cwd },
    { file: 'cmd', cwd: join(cwd, 'text.exe') },
  ]) {
    const outcome = await outcomeOf(options)
    t.deepEqual([typeof outcome, outcome], ['string', nodesOutcomeOf(options)])
  }
})
