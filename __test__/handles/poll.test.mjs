import { closeSync, openSync } from 'node:fs'
import { devNull } from 'node:os'
import { pipe, Poll, socketpair, Timer } from 'uvium'
import { isWindows, onWindows } from '../support/platform.mjs'
import { rawSocket, streamOn } from '../support/sockets.mjs'
import { closeAll, ownLoop, test } from '../support/test.mjs'

/** The names of the events in each callback of one iteration. */
function watching(loop, poll, events) {
  let seen
  poll.start(events, (error, ready) =>
    seen.push(
      error?.code ??
        Object.keys(ready)
          .filter((name) => ready[name])
          .join(),
    ),
  )
  return () => {
    seen = []
    loop.run('nowait')
    return seen
  }
}

test('is level-triggered, reports only what is asked for, and leaves the descriptor open', (t) => {
  const [loop, [near, far]] = [ownLoop(t), socketpair()]
  const poll = new Poll(loop, near)
  let iterate = watching(loop, poll, { readable: true })
  t.deepEqual(iterate(), [])
  rawSocket.write(far, 'ab')
  t.deepEqual([iterate(), iterate()], [['readable'], ['readable']])
  rawSocket.drain(near)
  t.deepEqual(iterate(), [])
  iterate = watching(loop, poll, { writable: true, disconnect: true })
  t.deepEqual([iterate(), iterate()], [['writable'], ['writable']])
  iterate = watching(loop, poll, { disconnect: true })
  rawSocket.write(far, 'data is no disconnect')
  t.deepEqual(iterate(), [])
  rawSocket.drain(near)
  rawSocket.close(far)
  t.deepEqual([iterate(), iterate()], [['disconnect'], ['disconnect']])
  t.deepEqual([watching(loop, poll, {})(), poll.active, poll.fileno()], [[], false, near])
  closeAll(loop)
  rawSocket.close(near)
})

test(
  'an error on the descriptor is EBADF, and stops the handle',
  (t) => {
    const [loop, [reader, writer]] = [ownLoop(t), pipe()]
    const poll = new Poll(loop, writer)
    closeSync(reader)
    t.deepEqual([watching(loop, poll, { writable: true })(), poll.active], [['EBADF'], false])
    closeAll(loop)
    closeSync(writer)
  },
  { skip: onWindows('only sockets can be polled') },
)

test('one handle at a time may watch a descriptor', (t) => {
  const [loop, [near, far]] = [ownLoop(t), socketpair()]
  const [first, second] = [new Poll(loop, near), new Poll(loop, near)]
  first.start({ readable: true }, () => {})
  t.throws(() => second.start({ readable: true }, () => {}), { code: 'EEXIST' })
  first.stop()
  t.true(second.start({ readable: true }, () => {}).active)
  const reading = streamOn(far, loop).readStart(() => {})
  t.throws(() => new Poll(loop, reading.fileno()), { code: 'EEXIST' })
  closeAll(loop)
  rawSocket.close(near)
})

test('a file cannot be watched', (t) => {
  for (const fd of [process.execPath, devNull].map((path) => openSync(path))) {
    t.throws(() => new Poll(ownLoop(t), fd), { code: isWindows ? 'ENOTSOCK' : 'EPERM' })
    closeSync(fd)
  }
})

test("an idle stream's descriptor can be watched, and the stream reads afterwards", (t) => {
  const [loop, [near, far], chunks] = [ownLoop(t), socketpair(), []]
  const stream = streamOn(near, loop)
    .readStart(() => {})
    .readStop()
  const poll = new Poll(loop, near)
  const iterate = watching(loop, poll, { readable: true })
  t.throws(() => new Poll(loop, near), { code: 'EEXIST' })
  rawSocket.write(far, 'kept')
  t.deepEqual(iterate(), ['readable'])
  poll.close()
  stream.readStart((_error, chunk) => chunks.push(`${chunk}`))
  loop.run('nowait')
  t.deepEqual(chunks, ['kept'])
  closeAll(loop)
  rawSocket.close(far)
})

test(
  'a hang-up reports whatever is waited for',
  (t) => {
    const loop = ownLoop(t)
    for (const [near, far] of [socketpair(), pipe()]) {
      const poll = new Poll(loop, near)
      rawSocket.close(far)
      for (const name of ['readable', 'writable', 'disconnect', 'prioritized'])
        t.deepEqual(watching(loop, poll, { [name]: true })(), [name])
      closeAll(loop)
      rawSocket.close(near)
    }
  },
  { skip: onWindows('a TCP socket does not hang up when its peer closes') },
)

test(
  'one loop can be embedded in another through its backend descriptor',
  (t) => {
    const [outer, inner, [near, far]] = [ownLoop(t), ownLoop(t), socketpair()]
    streamOn(near, inner).readStart((_error, chunk) => t.is(`${chunk}`, 'nested'))
    const poll = new Poll(outer, inner.backendFd).start({ readable: true }, () => inner.run('nowait') && poll.close())
    new Timer(outer).close(() => rawSocket.write(far, 'nested'))
    outer.run()
    closeAll(inner)
    rawSocket.close(far)
  },
  { skip: onWindows('a completion port cannot be polled') },
)
