import { execFileSync } from 'node:child_process'
import { closeSync, openSync, readFileSync } from 'node:fs'
import { guessHandle, pipe, Process, Tcp, Tty, Udp } from 'uvium'
import { readAll } from '../support/sockets.mjs'
import { calledBack, closed, root, test } from '../support/test.mjs'

function terminal(t) {
  const { master, fd } = Tty.openPseudo({ columns: 120, rows: 40 })
  t.context.after(() => closed(master).then(() => closeSync(fd)))
  const settings = () => execFileSync('stty', ['-a'], { stdio: [fd, 'pipe'], encoding: 'utf8' }).split(/[\s;]+/)
  return { master, fd, settings }
}

const nextChunk = async (stream) => String((await stream[Symbol.asyncIterator]().next()).value)

test('reads lines in normal mode and keys in raw mode, and leaves the descriptor blocking', async (t) => {
  const { master, fd } = terminal(t)
  const tty = new Tty(fd)
  t.deepEqual(tty.getWinsize(), { columns: 120, rows: 40 })
  t.is(parseInt(/flags:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8'))[1], 8) & 0o4000, 0)
  master.write('ab\x7fc\nsecond\n')
  t.deepEqual([await nextChunk(tty), await nextChunk(tty)], ['ac\n', 'second\n'])
  tty.setMode('raw')
  master.write('\x03')
  t.is(await nextChunk(tty), '\x03')
  tty.close()
})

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
