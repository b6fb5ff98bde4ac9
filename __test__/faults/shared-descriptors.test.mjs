// Descriptors that the caller, another handle or another process has too.
import { closeSync } from 'node:fs'
import { Pipe, pipe, socketpair, Tcp, Tty, Udp } from 'uvium'
import { onWindows, withoutProc } from '../support/platform.mjs'
import { pipeName } from '../support/sockets.mjs'
import { closeAll, isBlocking, linesOf, ownLoop, test } from '../support/test.mjs'

// These run in a process of their own, which a read that blocks would freeze.
for (const kind of ['pipe', 'socketpair']) {
  test(
    `a blocking ${kind} is not read when someone else has taken its input, or it has been read dry`,
    async (t) => {
      const script = (uvium, kind) => {
        const [{ fs }, loop, [near, far]] = [uvium, new uvium.Loop(), uvium[kind]()]
        const stream = new uvium.Pipe(loop).open(near)
        const iterate = () => [1, 2, 3].forEach(() => loop.run('nowait'))
        const count = (_error, chunk) => console.log(`${chunk.length}`)
        new uvium.Idle(loop).start(() => {})
        stream.readStart(count).readStop().setBlocking(true)
        fs.write(far, 'taken')
        iterate()
        fs.read(near, Buffer.alloc(5))
        stream.readStart(count)
        iterate()
        // Exactly as much as one read asks for.
        fs.write(far, Buffer.alloc(16 * 1024))
        iterate()
      }
      t.deepEqual(await linesOf(script, { args: [kind] }), ['16384'])
    },
    { skip: onWindows('no descriptor is ever made blocking') },
  )
}

test('a blocking listener takes only the connections that wait', async (t) => {
  const script = ({ Loop, Pipe }, name) => {
    const loop = new Loop()
    const server = new Pipe(loop).bind(name)
    let accepted = 0
    server.listen(() => (accepted++, console.log(server.accept().type))).setBlocking(true)
    for (let i = 0; i < 2; i++) new Pipe(loop).connect(name, () => {})
    for (let i = 0; i < 100 && accepted < 2; i++) loop.run('once')
    for (let i = 0; i < 3; i++) loop.run('nowait')
  }
  t.deepEqual(await linesOf(script, { args: [pipeName(t)] }), ['pipe', 'pipe'])
})

test(
  'a Tcp on a Unix socket reads on past a message that carried a descriptor',
  (t) => {
    const [loop, [near, far], chunks] = [ownLoop(t), socketpair(), []]
    const [sender, cargo] = [new Pipe(loop, { ipc: true }).open(far), new Udp(loop, { family: 'ipv4' })]
    for (const text of 'abc') sender.write2(text, cargo)
    new Tcp(loop).open(near).readStart((_error, chunk) => chunks.push(chunk))
    for (let i = 0; i < 4; i++) loop.run('nowait')
    t.is(chunks.join(''), 'abc')
    closeAll(loop)
  },
  { skip: onWindows('there are no Unix sockets') },
)

test(
  "the caller's descriptor is blocking again when the last Tty on it has closed",
  (t) => {
    const [loop, [reader, writer]] = [ownLoop(t), pipe()]
    const [first, second, otherEnd] = [reader, reader, writer].map((fd) => new Tty(loop, fd))
    const states = [first, second, otherEnd].map((tty) => tty.close() ?? [reader, writer].map(isBlocking))
    t.deepEqual(states, [
      [false, false],
      [true, false],
      [true, true],
    ])

    const [tty, owner] = [new Tty(loop, reader), new Pipe(loop).open(reader)]
    tty.close()
    t.false(isBlocking(owner.fileno()))
    closeAll(loop)
    closeSync(writer)
  },
  { skip: withoutProc },
)

test(
  'standard input, which is never closed, is blocking again after its handle',
  async (t) => {
    const script = ({ Pipe }) => {
      const flags = () => /flags:.*/.exec(require('./__test__/support/platform.mjs').proc.read('self/fdinfo/0'))[0]
      const [before, stream, during] = [flags(), new Pipe().open(0), flags()]
      stream.close()
      console.log(`${before === during} ${before === flags()}`)
    }
    t.deepEqual(await linesOf(script), ['false true'])
  },
  { skip: withoutProc },
)
