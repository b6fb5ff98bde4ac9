// A loop that is kept busy lingers, and takes its turns unasked. A program must not be able to tell.
import { alike } from '../support/alike.mjs'
import { isWindows, unlessLinux } from '../support/platform.mjs'
import { test } from '../support/test.mjs'

test('in a quick exchange, an immediate still runs before the answer that was written with it arrives', async (t) => {
  const script = async ({ pair, say }) => {
    const [accepted, client] = await pair({ noDelay: true })
    let [immediates, answers, overtaken] = [0, 0, 0]
    accepted.on('data', (chunk) => {
      accepted.write(chunk)
      setImmediate(() => immediates++)
    })
    client.on('data', () => {
      if (++answers !== immediates) overtaken++
      if (answers < 3000) client.write('x')
      else client.end(() => say(answers, overtaken))
    })
    client.write('x')
  }
  t.is((await alike(t, script, ['3000 0'])).net.moved, 2)
})

test('a peer that never pauses starves neither timers, immediates, files nor other sockets', async (t) => {
  const script = async ({ listen, once, pair, say }, readsOnceInTurn) => {
    const { setImmediate: immediate, setTimeout: sleep } = require('node:timers/promises')
    let [echoed, early] = [0, 0]
    const server = require('node:net').createServer({ noDelay: true }, async (socket) => {
      let isImmediateSet = false
      socket.on('data', (chunk) => {
        if (readsOnceInTurn) early += isImmediateSet
        isImmediateSet = Boolean(setImmediate(() => (isImmediateSet = false)))
        socket.write(chunk)
        if (++echoed === 2000) socket.emit('warm')
      })
      await once(socket, 'warm')
      const [accepted, client] = await pair()
      client.on('data', (chunk) => client.end(chunk))
      accepted.write('other')
      const [[other]] = await Promise.all([
        once(accepted, 'data'),
        sleep(5),
        immediate(),
        require('node:fs/promises').stat('.'),
      ])
      say(String(other), early)
      socket.removeAllListeners('data').end()
      server.close()
    })
    const pester = (port) => {
      const socket = require('node:net').connect({ port, host: '127.0.0.1', noDelay: true })
      socket.on('data', (chunk) => socket.write(chunk)).write('x')
    }
    void new (require('node:worker_threads').Worker)(`(${pester})(${await listen(server)})`, { eval: true })
  }
  // On Windows, Node itself can read a socket again before its immediates.
  await alike(t, script, ['"other" 0'], { args: [!isWindows] })
})

test(
  'input that came before a signal is read before it, so that a graceful shutdown sees it',
  async (t) => {
    const script = async ({ pair, say }) => {
      const [accepted, client] = await pair({ noDelay: true })
      let [sent, read, early] = [0, 0, 0]
      const send = () => {
        client.write('x')
        sent++
        process.kill(process.pid, 'SIGUSR2')
      }
      accepted.on('data', (chunk) => (read += chunk.length))
      process.on('SIGUSR2', () => {
        early += read < sent
        if (sent < 2000) setImmediate(send)
        else client.end(() => say(early))
      })
      setImmediate(setImmediate, send)
    }
    t.is((await alike(t, script, ['0'])).net.moved, 2)
  },
  { skip: unlessLinux('a write to loopback has arrived when it returns') },
)

test(
  "what a callback of one of Node's sockets starts comes after the immediate that it sets",
  async (t) => {
    const script = async ({ once, pair, say }) => {
      const [[accepted, client], [other, otherClient]] = [await pair({ noDelay: true }), await pair({ noDelay: true })]
      const { stat, statSync } = require('node:fs')
      async function countEarly(rounds, provoke, start) {
        let early = 0
        for (let round = 0; round < rounds; round++) {
          provoke()
          await once(client, 'data')
          let isImmediateDue = true
          setImmediate(() => (isImmediateDue = false))
          await new Promise((resolve) => start(() => resolve((early += isImmediateDue))))
        }
        return early
      }
      accepted.on('data', (chunk) => accepted.write(chunk))
      const exchange = () => client.write('x')
      say(await countEarly(500, exchange, (done) => (other.once('data', done), otherClient.write('x'))))
      // Our loop takes a turn right after the client's callback, and the pool has had the time to finish.
      const wakeBoth = () => setTimeout(() => (accepted.write('x'), otherClient.write('x')), 2)
      const slowStat = (done) => {
        stat('.', done)
        for (let count = 0; count < 200; count++) statSync('.')
      }
      say(await countEarly(20, wakeBoth, slowStat))
      process.exit()
    }
    await alike(t, script, ['0', '0'])
  },
  { skip: unlessLinux("Node's poll waits on our poller") },
)
