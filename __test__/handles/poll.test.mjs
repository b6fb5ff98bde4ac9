import { closeSync, openSync, readSync, writeSync } from 'node:fs'
import { Pipe, pipe, Poll, socketpair, Timer } from 'uvium'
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
  writeSync(far, 'ab')
  t.deepEqual([iterate(), iterate()], [['readable'], ['readable']])
  readSync(near, Buffer.alloc(2))
  t.deepEqual(iterate(), [])
  iterate = watching(loop, poll, { writable: true, disconnect: true })
  t.deepEqual([iterate(), iterate()], [['writable'], ['writable']])
  iterate = watching(loop, poll, { disconnect: true })
  writeSync(far, 'data is no disconnect')
  t.deepEqual(iterate(), [])
  readSync(near, Buffer.alloc(100))
  closeSync(far)
  t.deepEqual([iterate(), iterate()], [['disconnect'], ['disconnect']])
  t.deepEqual([watching(loop, poll, {})(), poll.active, poll.fileno()], [[], false, near])
  closeAll(loop)
  closeSync(near)
})

test('an error on the descriptor is EBADF, and stops the handle', (t) => {
  const [loop, [reader, writer]] = [ownLoop(t), pipe()]
  const poll = new Poll(loop, writer)
  closeSync(reader)
  t.deepEqual([watching(loop, poll, { writable: true })(), poll.active], [['EBADF'], false])
  closeAll(loop)
  closeSync(writer)
})

test('one handle at a time may watch a descriptor, and none a regular file', (t) => {
  const [loop, [near, far], file] = [ownLoop(t), socketpair(), openSync(process.execPath)]
  const [first, second] = [new Poll(loop, near), new Poll(loop, near)]
  first.start({ readable: true }, () => {})
  t.throws(() => second.start({ readable: true }, () => {}), { code: 'EEXIST' })
  first.stop()
  t.true(second.start({ readable: true }, () => {}).active)
  const [reading, device] = [new Pipe(loop).open(far).readStart(() => {}), openSync('/dev/null')]
  t.throws(() => new Poll(loop, reading.fileno()), { code: 'EEXIST' })
  for (const fd of [file, device]) t.throws(() => new Poll(loop, fd), { code: 'EPERM' })
  closeAll(loop)
  for (const fd of [near, file, device]) closeSync(fd)
})

test("an idle stream's descriptor can be watched, and the stream reads afterwards", (t) => {
  const [loop, [near, far], chunks] = [ownLoop(t), socketpair(), []]
  const stream = new Pipe(loop)
    .open(near)
    .readStart(() => {})
    .readStop()
  const poll = new Poll(loop, near)
  const iterate = watching(loop, poll, { readable: true })
  t.throws(() => new Poll(loop, near), { code: 'EEXIST' })
  writeSync(far, 'kept')
  t.deepEqual(iterate(), ['readable'])
  poll.close()
  stream.readStart((_error, chunk) => chunks.push(`${chunk}`))
  loop.run('nowait')
  t.deepEqual(chunks, ['kept'])
  closeAll(loop)
  closeSync(far)
})

test('a hang-up reports whatever is waited for', (t) => {
  const loop = ownLoop(t)
  for (const [near, far] of [socketpair(), pipe()]) {
    const poll = new Poll(loop, near)
    closeSync(far)
    for (const name of ['readable', 'writable', 'disconnect', 'prioritized'])
      t.deepEqual(watching(loop, poll, { [name]: true })(), [name])
    closeAll(loop)
    closeSync(near)
  }
})

test('one loop can be embedded in another through its backend descriptor', (t) => {
  const [outer, inner, [near, far]] = [ownLoop(t), ownLoop(t), socketpair()]
  new Pipe(inner).open(near).readStart((_error, chunk) => t.is(`${chunk}`, 'nested'))
  const poll = new Poll(outer, inner.backendFd).start({ readable: true }, () => inner.run('nowait') && poll.close())
  new Timer(outer).close(() => writeSync(far, 'nested'))
  outer.run()
  closeAll(inner)
  closeSync(far)
})
