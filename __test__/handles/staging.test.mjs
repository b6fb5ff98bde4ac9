// Writes inside a callback are held until its batch is over. That must not show.
import fs from 'node:fs'
import { createServer } from 'node:net'
import { Pipe, socketpair, Udp } from 'uvium'
import { onWindows } from '../support/platform.mjs'
import { LOOPBACK } from '../support/sockets.mjs'
import { closeAll, closed, linesOf, ownLoop, runScript, test } from '../support/test.mjs'

const UNIX = { skip: onWindows('it needs socket pairs or signals') }

test(
  'a write that is refused is reported after the earlier ones, which keep their status',
  (t) => {
    const [loop, [near, far], [source, feeder], statuses] = [ownLoop(t), socketpair(), socketpair(), []]
    const [output, input] = [near, source].map((fd) => new Pipe(loop).open(fd))
    const write = (text) => output.write(text, (error) => statuses.push(`${text} ${error?.code}`))
    input.readStart(() => (input.close(), write('late')))
    output.readStart(() => {})
    loop.attach()
    fs.writeSync(feeder, 'go')
    write('early')
    for (const fd of [far, feeder]) fs.closeSync(fd)
    return new Promise((resolve) => {
      const look = () => (statuses.length < 2 ? setImmediate(look) : resolve())
      look()
    }).then(() => (t.deepEqual(statuses, ['early undefined', 'late EPIPE']), closed(output, input)))
  },
  UNIX,
)

test(
  'writes to a descriptor that was opened keep their bounds, and their order among handles',
  async (t) => {
    const script = ({ Pipe, socketpair, Timer }) => {
      const [[near, far], room] = [socketpair({ type: 'dgram' }), Buffer.alloc(9)]
      const [pipe, output] = [near, 1].map((fd) => new Pipe().open(fd))
      const timer = new Timer().start(0, 0, () => {
        for (const text of 'ab') pipe.write(text)
        output.write('first\n')
        console.log(require('node:fs').readSync(far, room))
        for (const handle of [timer, pipe, output]) handle.close()
      })
    }
    t.deepEqual(await linesOf(script), ['first', '1'])
  },
  UNIX,
)

for (const ending of ['a signal from kill', "its Worker's termination"]) {
  test(
    `a write is sent before ${ending}`,
    async (t) => {
      const server = createServer()
      await new Promise((resolve) => server.listen(LOOPBACK, resolve))
      const received = new Promise((resolve) => server.on('connection', (socket) => resolve(socket.toArray())))
      const script = (_uvium, port, isWorker) => {
        const write = (to, then) => {
          const tcp = new (require('uvium').Tcp)()
          tcp.connect({ host: '127.0.0.1', port: to }, () => (tcp.write('last'), then()))
        }
        if (!isWorker) return write(port, () => require('uvium').kill(process.pid, 'SIGKILL'))
        const source = `(${write})(${port}, () => { require('worker_threads').parentPort.postMessage(0); for (;;); })`
        const worker = new (require('node:worker_threads').Worker)(source, { eval: true })
        worker.on('message', () => worker.terminate())
      }
      await runScript(script, { args: [server.address().port, ending.includes('Worker')] })
      t.is(`${Buffer.concat(await received)}`, 'last')
      await new Promise((resolve) => server.close(resolve))
    },
    UNIX,
  )
}

test(
  'a Udp takes no more from the kernel while it holds datagrams back',
  (t) => {
    const loop = ownLoop(t)
    const receiver = new Udp(loop).bind(LOOPBACK)
    const sender = new Udp(loop).connect(receiver.getsockname())
    receiver.recvBufferSize(4096)
    let count = 0
    for (let round = 0; round < 200; round++) {
      for (let index = 0; index < 5; index++) sender.trySend('a')
      receiver.recvStart(() => receiver.recvStop())
      loop.run('nowait')
    }
    t.true(receiver.recvStart(() => count++).active)
    t.throws(() => receiver.recvStart(() => {}), { code: 'EALREADY' })
    for (let round = 0; round < 5; round++) loop.run('nowait')
    t.true(count > 0 && count < 100, `${count}`)
    closeAll(loop)
  },
  { skip: onWindows('its buffer counts only the bytes') },
)
