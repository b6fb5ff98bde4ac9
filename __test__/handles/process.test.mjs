import { execFile } from 'node:child_process'
import { closeSync, openSync, readFileSync, realpathSync } from 'node:fs'
import { basename, delimiter, dirname, join } from 'node:path'
import { promisify } from 'node:util'
import fc from 'fast-check'
import { kill, Loop, Pipe, Process } from 'uvium'
import { answerOf, idle, outputOf, running, start } from '../support/children.mjs'
import { descriptorCount, isWindows } from '../support/platform.mjs'
import { readAll } from '../support/sockets.mjs'
import { calledBack, closeAll, closed, handlesOf, linesOf, ownLoop, root, scratch, test } from '../support/test.mjs'

const exiting = (code) =>
  isWindows ? { file: 'cmd', args: ['/c', 'exit', `${code}`] } : { file: 'sh', args: ['-c', `exit ${code}`] }

test('reports the exit status or the signal, and is active until then', async (t) => {
  t.deepEqual(await start({ ...exiting(7), windowsHide: true }).ended(), [7, null])
  const child = start(running(idle, { stdio: ['pipe'] }))
  t.true(child.active)
  t.throws(() => child.kill(1000), { code: 'EINVAL' })
  kill(child.pid, 0)
  child.kill('SIGKILL')
  t.deepEqual(await child.ended(), [isWindows ? 1 : 0, 'SIGKILL'])
  t.throws(() => kill(child.pid, 0), { code: 'ESRCH' })
})

test('an exited child cannot be signalled, and no longer holds the loop', (t) => {
  const loop = ownLoop(t)
  const child = Process.spawn(loop, exiting(0))
  t.false(loop.run())
  t.throws(() => child.kill(), { code: 'ESRCH' })
  closeAll(loop)
})

test('any arguments arrive as they were given', async (t) => {
  const piece = fc.constantFrom(...' \t\n\r"\'\\%^&|<>*?$;!`aé😀', '\\\\', '\\"', '""', '%PATH%', '$HOME')
  const list = fc.array(fc.string({ unit: piece, maxLength: 8 }), { maxLength: 300, size: 'max' })
  const arrives = async (args) => t.deepEqual(await answerOf((...given) => given, { args }), args)
  await fc.assert(fc.asyncProperty(list, arrives), {
    seed: Number(process.env.SEED ?? 5),
    numRuns: Number(process.env.RUNS ?? 10),
  })
})

test('name, environment and folder are as given', async (t) => {
  const facts = () => [process.argv0, process.env.A, 'B' in process.env, process.cwd()]
  const [argv0, cwd] = ['an other\\', realpathSync(scratch(t))]
  t.deepEqual(await answerOf(facts, { argv0, cwd, env: { A: '1=2 é', B: undefined } }), [argv0, '1=2 é', false, cwd])
  t.is(await answerOf(() => process.env.PATH), process.env.PATH)
})

test("a program is found on the child's PATH, or from its folder", async (t) => {
  const [folder, file] = [dirname(process.execPath), basename(process.execPath, '.exe')]
  const PATH = [join(root, 'missing'), join(root, 'package.json'), folder].join(delimiter)
  t.is(await answerOf(() => process.execPath, { file, env: { PATH } }), process.execPath)
  t.is(await answerOf(() => process.execPath, { file: `./${file}`, cwd: folder }), process.execPath)
  t.throws(() => Process.spawn({ file, env: { PATH: root } }), { code: 'ENOENT' })
})

test('a failure to spawn names its cause, and leaves nothing open', (t) => {
  const [before, file] = [descriptorCount(), process.execPath]
  for (const [options, code] of [
    [{ file: 'no-such-program' }, 'ENOENT'],
    [{ file: '' }, 'ENOENT'],
    [{ file, cwd: join(root, 'missing') }, 'ENOENT'],
    [{ file, stdio: ['pipe', 2000] }, 'EBADF'],
  ]) {
    const error = t.throws(() => Process.spawn({ stdio: ['pipe', 'pipe'], ...options }, () => t.fail()))
    t.like(error, { code, syscall: 'spawn', path: options.file })
  }
  t.throws(() => Process.spawn({ file, args: ['a\0b'] }), { instanceOf: TypeError, message: /args\[0\]/ })
  t.throws(() => Process.spawn({ file, stdio: ['pipe', 'what'] }), { instanceOf: TypeError, message: /stdio\[1\]/ })
  t.true(handlesOf(Loop.default()).every((handle) => handle.closing))
  t.is(descriptorCount(), before)
})

test('pipes go in the directions asked for, at any descriptor', async (t) => {
  const script = () => {
    const fs = require('node:fs')
    fs.writeSync(4, fs.readFileSync(0))
    const two = Buffer.alloc(2)
    fs.writeSync(5, two, 0, fs.readSync(5, two))
  }
  const stdio = [{ writable: false }, 'ignore', 'inherit', 'ignore', { readable: false }, 'pipe']
  const child = start(running(script, { stdio }))
  const [input, , , , output, both] = child.stdio
  t.deepEqual([input.readable, input.writable, output.readable, output.writable], [false, true, true, false])
  input.write('in\n')
  input.shutdown()
  both.write('up')
  t.is(String(await readAll(output)), 'in\n')
  t.is(String(await readAll(both)), 'up')
  await child.ended()
})

test('much input and output pass whole', async (t) => {
  const copy = () => process.stdin.pipe(process.stdout)
  const child = start(running(copy, { stdio: [{ writable: false }, { readable: false }] }))
  const bytes = Buffer.from(Array.from({ length: 1_000_000 }, (_, index) => index % 251))
  child.stdio[0].write(bytes)
  child.stdio[0].shutdown()
  t.true(bytes.equals(await readAll(child.stdio[1])))
  t.deepEqual(await child.ended(), [0, null])
})

test('inherits descriptors and streams, even crossed over', async (t) => {
  const folder = scratch(t)
  const [path, name] = [join(folder, 'log'), join(isWindows ? '\\\\.\\pipe' : folder, basename(folder))]
  const [fd, server, near] = [openSync(path, 'w'), new Pipe().bind(name), new Pipe()]
  await Promise.all([calledBack((done) => server.listen(done)), calledBack((done) => near.connect(name, done))])
  const far = server.accept()
  const script = () => ['out', 'err', 'far'].forEach((text, index) => require('node:fs').writeSync(index + 1, text))
  const child = start(running(script, { stdio: ['ignore', fd, fd, far] }))
  closeSync(fd)
  far.close()
  t.is(String(await readAll(near)), 'far')
  await Promise.all([child.ended(), closed(near, server)])
  t.is(readFileSync(path, 'utf8'), 'outerr')
  const swapped = ({ Process }) =>
    Process.spawn({ file: process.execPath, args: ['-p', 'console.error("b"), "a"'], stdio: ['inherit', 2, 1] })
  t.deepEqual(await linesOf(swapped), ['b'])
})

test("a child does not hold another's pipes open", async (t) => {
  const [first, second] = [0, 1].map(() => start(running(idle, { stdio: ['pipe'] })))
  for (const child of [first, second]) {
    child.stdio[0].close()
    t.deepEqual(await child.ended(), [0, null])
  }
})

test('a child goes on after its handle is closed', async (t) => {
  const echo = () => process.stdin.once('data', (data) => process.stdout.write(data, () => process.exit()))
  const child = Process.spawn(running(echo, { stdio: ['pipe', 'pipe'] }), () => t.fail())
  await closed(child)
  child.stdio[0].write('still here')
  t.is(String(await readAll(child.stdio[1])), 'still here')
  await closed(child.stdio[0], child.stdio[1])
})

test('a child knows its id and its parent', async (t) => {
  const child = start(running(() => console.log(`${process.pid} ${process.ppid}`), { stdio: ['ignore', 'pipe'] }))
  t.is(String(await readAll(child.stdio[1])), `${child.pid} ${process.pid}\n`)
  await child.ended()
  t.is(await outputOf(running(() => console.log(require('node:fs').readFileSync(0, 'utf8')))), '\n')
})

test("Node's children and ours each get their own exits", async (t) => {
  const codes = Array.from({ length: 20 }, (_, code) => code + 1)
  const theirs = ({ file, args }) => promisify(execFile)(file, args).catch((error) => error.code)
  const exits = await Promise.all(
    codes.map((code) => (code % 2 ? theirs(exiting(code)) : start(exiting(code)).ended())),
  )
  t.deepEqual(exits.flat().filter(Boolean), codes)
})

test("the options' getters run before the handle exists", (t) => {
  const [loop, met] = [ownLoop(t), []]
  const pipe = {
    get readable() {
      loop.walk((handle) => met.push(handle.type))
      return true
    },
  }
  Process.spawn(loop, { file: process.execPath, args: ['-e', ''], stdio: [pipe] })
  loop.run()
  closeAll(loop)
  t.deepEqual(met, [])
})
