import { execFileSync } from 'node:child_process'
import { closeSync, constants, openSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { guessHandle, pipe, Process, Tcp, Tty, Udp } from 'uvium'
import { isBlocking, onWindows, proc, unlessWindows, withoutProc } from '../support/platform.mjs'
import { readAll } from '../support/sockets.mjs'
import { calledBack, closed, linesOf, root, scratch, test as testAnywhere } from '../support/test.mjs'

const test = (title, body, { skip } = {}) =>
  testAnywhere(title, body, { skip: onWindows('it has no pseudo-terminals') || skip })

function terminal(t) {
  const { master, fd } = Tty.openPseudo({ columns: 120, rows: 40 })
  t.context.after(() => closed(master).then(() => closeSync(fd)))
  const settings = () => execFileSync('stty', ['-a'], { stdio: [fd, 'pipe'], encoding: 'utf8' }).split(/[\s;]+/)
  return { master, fd, settings }
}

const nextChunk = async (stream) => String((await stream[Symbol.asyncIterator]().next()).value)

test(
  'reads lines in normal mode and keys in raw mode, and leaves the descriptor blocking',
  async (t) => {
    const { master, fd } = terminal(t)
    const tty = new Tty(fd)
    t.deepEqual(tty.getWinsize(), { columns: 120, rows: 40 })
    t.true(isBlocking(fd))
    master.write('ab\x7fc\nsecond\n')
    t.deepEqual([await nextChunk(tty), await nextChunk(tty)], ['ac\n', 'second\n'])
    tty.setMode('raw')
    master.write('\x03')
    t.is(await nextChunk(tty), '\x03')
    tty.close()
  },
  { skip: withoutProc },
)

test('a mode lasts until it is changed, reset or closed', (t) => {
  const { fd, settings } = terminal(t)
  const [tty, original] = [new Tty(fd), settings()]
  for (const undo of [() => tty.setMode('normal'), Tty.resetMode, () => tty.close()]) {
    tty.setMode('io')
    t.true(settings().includes('-opost'))
    tty.setMode('raw')
    t.true(['-echo', '-icanon', 'opost'].every((setting) => settings().includes(setting)))
    undo()
    t.deepEqual(settings(), original)
  }
})

test('handles on one terminal leave it as it was, in whichever order they close', (t) => {
  const { master, fd, settings } = terminal(t)
  const original = settings()
  for (const order of [
    [0, 1],
    [1, 0],
  ]) {
    const handles = [new Tty(fd).setMode('io'), new Tty(master.fileno()).setMode('raw')]
    handles[order[0]].close()
    t.true(['-icanon', order[0] === 0 ? 'opost' : '-opost'].every((setting) => settings().includes(setting)))
    handles[order[1]].close()
    t.deepEqual(settings(), original)
  }
})

test('/dev/tty and standard input are one terminal', async (t) => {
  const script = ({ fs, Tty }) => {
    const settings = () => `${require('node:child_process').execFileSync('stty', ['-g'], { stdio: [0, 'pipe'] })}`
    const original = settings()
    for (const tty of [0, fs.open('/dev/tty')].map((fd) => new Tty(fd).setMode('raw'))) tty.close()
    process.exitCode = settings() === original ? 7 : 1
  }
  const options = { file: process.execPath, args: ['-e', `(${script})(require('uvium'))`], cwd: root, pty: {} }
  let child
  t.deepEqual(await calledBack((done) => (child = Process.spawn(options, done))), [7, null])
  await closed(child, child.pty)
})

test(
  'a terminal goes the ways that its descriptor was opened for, and a pipe has only the normal mode',
  (t) => {
    const [name, ends] = [proc.link(`self/fd/${terminal(t).fd}`), pipe()]
    const { O_RDONLY, O_WRONLY, O_RDWR, O_NOCTTY } = constants
    for (const access of [O_RDONLY, O_WRONLY, O_RDWR]) {
      const fd = openSync(name, access | O_NOCTTY)
      const tty = new Tty(fd)
      t.like(tty, { readable: access !== O_WRONLY, writable: access !== O_RDONLY })
      tty.close()
      closeSync(fd)
    }
    const tty = new Tty(ends[0]).setMode('normal')
    t.throws(() => tty.setMode('raw'), { code: 'ENOTTY' })
    tty.close()
    for (const fd of ends) closeSync(fd)
  },
  { skip: withoutProc },
)

test('a mode is reset at exit', async (t) => {
  const { fd, settings } = terminal(t)
  // Descriptor 3, because Node itself restores the first three.
  const args = ['-e', "new (require('uvium').Tty)(3).setMode('raw'); process.exit(5)"]
  const original = settings()
  let child
  const stdio = ['ignore', 'ignore', 'inherit', fd]
  const [status] = await calledBack(
    (done) => (child = Process.spawn({ file: process.execPath, args, cwd: root, stdio }, done)),
  )
  t.deepEqual([status, settings()], [5, original])
  child.close()
})

test('large and empty writes pass, and the master sees the end when the other side closes', async (t) => {
  const { master, fd } = Tty.openPseudo()
  const tty = new Tty(fd).setMode('io')
  closeSync(fd)
  tty.write('')
  tty.write('x'.repeat(300_000), () => tty.close())
  t.is((await readAll(master)).length, 300_000)
  master.close()
})

test('guessHandle tells descriptors apart, and a file is no terminal', async (t) => {
  const [file, ends, sockets] = [openSync('/dev/null'), pipe(), [Tcp, Udp].map((Kind) => new Kind({ family: 'ipv4' }))]
  const fds = [terminal(t).fd, file, ends[0], ...sockets.map((socket) => socket.fileno()), -1]
  t.deepEqual(fds.map(guessHandle), ['tty', 'file', 'pipe', 'tcp', 'udp', 'unknown'])
  t.throws(() => new Tty(file), { code: 'EINVAL' })
  for (const fd of [file, ...ends]) closeSync(fd)
  await closed(...sockets)
})

const onConsole = { skip: unlessWindows('it needs a console') }

testAnywhere(
  'a console has a handle for its keys and one for its screen, of the size that Node finds',
  async (t) => {
    const script = async ({ guessHandle, Tty }) => {
      const fds = ['CONIN$', 'CONOUT$'].map((name) => require('node:fs').openSync(`\\\\.\\${name}`, 'r+'))
      const [keys, screen] = fds.map((fd) => new Tty(fd))
      const [columns, rows] = new (require('node:tty').WriteStream)(fds[1]).getWindowSize()
      require('node:assert').deepStrictEqual(screen.getWinsize(), { columns, rows })
      console.log(...fds.map(guessHandle), keys.readable, keys.writable, screen.readable, screen.writable)
      for (const refused of [() => screen.setMode('raw'), () => keys.setMode('io'), () => screen.setWinsize({})]) {
        try {
          refused()
        } catch (error) {
          console.log(error.code)
        }
      }
      keys.readStart(() => console.log('nobody typed'))
      console.log(await new Promise((resolve) => screen.write('é\n'.repeat(5000), resolve)))
      for (const tty of [keys.setMode('raw'), screen]) tty.close()
    }
    // A hidden child gets a console of its own.
    t.deepEqual(await linesOf(script, { windowsHide: true }), [
      'tty tty true false false true',
      'EINVAL',
      'ENOTSUP',
      'ENOTSUP',
      'null',
    ])
  },
  onConsole,
)

testAnywhere(
  'only a console is a terminal on Windows',
  (t) => {
    const [file, ends] = [openSync(process.execPath), pipe()]
    t.throws(() => new Tty(file), { code: 'EINVAL' })
    t.throws(() => new Tty(ends[1]), { code: 'EBADF' })
    t.throws(() => Tty.openPseudo(), { code: 'ENOTSUP' })
    for (const fd of [file, ...ends]) closeSync(fd)
  },
  onConsole,
)

test('a file that is sent to a terminal whose program has gone fails as a write does', async (t) => {
  const [codes, path, text] = [[], join(scratch(t), 'file'), 'a\n'.repeat(500_000)]
  writeFileSync(path, text)
  for (const send of [(pty, done) => pty.write(text, done), (pty, done, fd) => pty.sendFile(fd, done)]) {
    let child
    await calledBack((done) => (child = Process.spawn({ file: 'true', pty: {} }, done)))
    const fd = openSync(path)
    codes.push((await calledBack((done) => send(child.pty, done, fd)))[0]?.code)
    closeSync(fd)
    await closed(child, child.pty)
  }
  t.deepEqual(codes, ['EIO', 'EIO'])
})

test('a program whose first three descriptors go elsewhere has its terminal until it exits', async (t) => {
  const args = ['-c', 'read line; printf asked >/dev/tty']
  const child = Process.spawn({ file: 'sh', args, stdio: ['pipe', 'ignore', 'ignore'], pty: {} })
  const output = readAll(child.pty)
  await calledBack((done) => child.stdio[0].write('go', done))
  child.stdio[0].write('\n')
  t.is(String(await output), 'asked')
  await closed(child, child.pty, child.stdio[0])
})
