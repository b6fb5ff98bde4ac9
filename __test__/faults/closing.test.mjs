import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as uvium from 'uvium'
import { isWindows } from '../support/platform.mjs'
import { LOOPBACK, pipePair, streamPair } from '../support/sockets.mjs'
import { closeAll, ownLoop, scratch, test } from '../support/test.mjs'

const { Async, Check, FsEvent, Idle, Poll, Prepare, Process, Signal, Tcp, Timer, Udp } = uvium

/** Each makes a handle whose callback is due, or soon will be. */
const DUE = {
  timer: (loop, callback) => new Timer(loop).start(0, 1, callback),
  idle: (loop, callback) => new Idle(loop).start(callback),
  prepare(loop, callback) {
    new Timer(loop).start(1, 1, () => {})
    return new Prepare(loop).start(callback)
  },
  check(loop, callback) {
    new Timer(loop).start(1, 1, () => {})
    return new Check(loop).start(callback)
  },
  async(loop, callback) {
    const handle = new Async(loop, callback)
    handle.send()
    return handle
  },
  pipe(loop, callback) {
    const [near, far] = pipePair(loop)
    far.write(Buffer.alloc(100_000))
    return near.readStart(callback)
  },
  poll: (loop, callback) => new Poll(loop, streamPair(undefined)[0].fileno()).start({ writable: true }, callback),
  listener(loop, callback) {
    const server = new Tcp(loop).bind(LOOPBACK).listen(callback)
    new Tcp(loop).connect(server.getsockname(), () => {})
    return server
  },
  udp(loop, callback) {
    const udp = new Udp(loop).bind(LOOPBACK).recvStart(callback)
    for (const text of ['a', 'b']) udp.send(text, udp.getsockname())
    return udp
  },
  signal(loop, callback) {
    const signal = new Signal(loop).start('SIGWINCH', callback)
    process.kill(process.pid, 'SIGWINCH')
    return signal
  },
  process: (loop, callback) =>
    Process.spawn(loop, isWindows ? { file: 'cmd', args: ['/c', 'exit'] } : { file: 'true' }, callback),
  fsEvent(loop, callback, folder) {
    const watcher = new FsEvent(loop).start(folder, callback)
    writeFileSync(join(folder, 'file'), 'x')
    return watcher
  },
}

// There a process cannot send itself a signal that it survives.
if (isWindows) delete DUE.signal

for (const [name, makeFirst] of Object.entries(DUE)) {
  test(`${name}: the first callback closes its own handle and one of each kind, and is the last`, (t) => {
    const [loop, folder] = [ownLoop(t), scratch(t)]
    t.context.after(() => uvium.Loop.default().walk((handle) => handle.close()))
    for (const [other, makeSecond] of Object.entries(DUE)) {
      const log = []
      const closeBoth = () => {
        log.push('callback')
        handles.forEach((handle, index) => handle.close(() => log.push(`closed ${index}`)))
      }
      const handles = [makeFirst, makeSecond].map((make) => make(loop, closeBoth, folder))
      while (!handles[1].closed) loop.run('once')
      closeAll(loop)
      t.deepEqual(log, ['callback', 'closed 0', 'closed 1'], `beside ${other}`)
    }
  })
}
