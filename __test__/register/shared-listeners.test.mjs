// Connections that other processes have a part in.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { alike } from '../support/alike.mjs'
import { onWindows } from '../support/platform.mjs'
import { scratch, test } from '../support/test.mjs'

test(
  'a listener that a callback closes leaves a connection of the same poll to the other process',
  async (t) => {
    const script = async ({ say, once, listen, pair, textOf }) => {
      const net = require('node:net')
      const succeed = () => {
        require('node:fs').readFileSync(0)
        const server = require('node:net').createServer((socket) => (socket.end('successor'), server.close()))
        server.listen({ fd: 3 })
      }
      const server = net.createServer((socket) => socket.end('predecessor'))
      const [port, [control, commander]] = [await listen(server), await pair()]
      const stdio = ['pipe', 'ignore', 'inherit', server._handle.fd]
      const successor = require('node:child_process').spawn(process.execPath, ['-e', `(${succeed})()`], { stdio })
      control.on('data', () => server.close())
      await new Promise((resolve) => setImmediate(setImmediate, resolve))
      commander.end('close')
      const answer = textOf(net.connect(port, '127.0.0.1')).catch(({ code }) => code)
      await once(server, 'close')
      successor.stdin.end()
      say(await answer)
      successor.kill()
    }
    t.is((await alike(t, script, ['"successor"'])).net.moved, 3)
  },
  { skip: onWindows('a socket is no descriptor') },
)

test("a cluster's worker reads a new connection only after the immediates of its 'connection'", async (t) => {
  const exec = join(scratch(t), 'worker.cjs')
  const serve = () =>
    require('node:net')
      .createServer((socket) => setImmediate(() => socket.resume().end(`${socket.bytesRead}`)))
      .listen(0, '127.0.0.1')
  writeFileSync(exec, `(${serve})()`)
  const script = async ({ say, once, textOf }, file) => {
    const cluster = require('node:cluster')
    cluster.schedulingPolicy = cluster.SCHED_RR
    cluster.setupPrimary({ exec: file, execArgv: process.execArgv.slice(0, process.execArgv.indexOf('-e')) })
    const [{ port }] = await once(cluster.fork(), 'listening')
    const answers = new Set()
    const ask = async () => {
      for (let count = 0; count < 50; count++)
        answers.add(await textOf(require('node:net').connect(port, '127.0.0.1').end('early')))
    }
    await Promise.all([ask(), ask(), ask(), ask()])
    say([...answers])
    cluster.disconnect()
  }
  await alike(t, script, ['["0"]'], { args: [exec] })
})
