import nodeDgram from 'node:dgram'
import { once } from 'node:events'
import { BlockList } from 'node:net'
import { dropInCounts, Loop } from 'uvium'
import dgram from 'uvium/dgram'
import { isLinux, onWine, unlessLinux } from '../support/platform.mjs'
import { calledBack, handlesOf, test } from '../support/test.mjs'

async function bound(t, module) {
  const socket = module.createSocket('udp4')
  t.context.after(() => socket[Symbol.asyncDispose]())
  await once(socket.bind(0, '127.0.0.1'), 'listening')
  return socket
}

test("every form of send reaches Node's socket in order, and the reply comes back", async (t) => {
  const [theirs, ours, received] = [await bound(t, nodeDgram), dgram.createSocket('udp4'), []]
  const { port } = theirs.address()
  theirs.on(
    'message',
    (message, from) => received.push(`${message}`) === 3 && theirs.send('reply', from.port, from.address),
  )
  ours.send('text', port)
  ours.send(Buffer.from('-slice-'), 1, 5, port, '127.0.0.1')
  t.deepEqual(await calledBack((done) => ours.send(['li', Buffer.from('st')], port, done)), [null, 4])
  t.deepEqual(
    handlesOf(Loop.default()).map(({ type }) => type),
    ['udp'],
  )
  const [message, from] = await once(ours, 'message')
  t.deepEqual(
    [received, `${message}`, from],
    [['text', 'slice', 'list'], 'reply', { address: '127.0.0.1', family: 'IPv4', port, size: 5 }],
  )
  await once(ours.close(), 'close')
})

test('connects by name, and disconnects', async (t) => {
  const [theirs, ours] = [await bound(t, nodeDgram), await bound(t, dgram)]
  await calledBack((done) => ours.connect(theirs.address().port, 'localhost', done))
  t.deepEqual(ours.remoteAddress(), theirs.address())
  ours.send('connected')
  t.is(`${(await once(theirs, 'message'))[0]}`, 'connected')
  ours.disconnect()
  t.throws(() => ours.remoteAddress(), { code: 'ERR_SOCKET_DGRAM_NOT_CONNECTED' })
})

test("errors are Node's", async (t) => {
  const { port } = (await bound(t, nodeDgram)).address()
  const errorsOf = async (module) => {
    const socket = module.createSocket('udp4')
    const errors = [(await once(socket.bind(port, '127.0.0.1'), 'error'))[0]]
    errors.push((await calledBack((done) => socket.send(Buffer.alloc(70_000), port, '127.0.0.1', done)))[0])
    errors.push(
      t.throws(() => socket.setTTL(1000)),
      t.throws(() => socket.bind(0)),
      t.throws(() => socket.send('x', 0)),
    )
    await once(socket.close(), 'close')
    return [...errors, t.throws(() => socket.close())].map((error) => ({ ...error, message: error.message }))
  }
  t.deepEqual(await errorsOf(dgram), await errorsOf(nodeDgram))
})

test(
  'a socket with reusePort receives on our loop',
  async (t) => {
    const [before, socket] = [dropInCounts().dgram.moved, dgram.createSocket({ type: 'udp4', reusePort: true })]
    t.context.after(() => socket[Symbol.asyncDispose]())
    await once(socket.bind(0, '127.0.0.1'), 'listening')
    t.is(dropInCounts().dgram.moved, before + 1)
  },
  { skip: unlessLinux('it needs reusePort') },
)

test(
  'block lists and reusePort work on every Node',
  async (t) => {
    const list = new BlockList()
    list.addAddress('127.0.0.2')
    const open = async (port, host, options) => {
      const socket = dgram.createSocket({ type: 'udp4', ...options })
      t.context.after(() => socket[Symbol.asyncDispose]())
      await once(socket.bind(port, host), 'listening')
      return socket
    }
    const guarded = await open(0, '127.0.0.1', { receiveBlockList: list, sendBlockList: list, reusePort: isLinux })
    const [{ port }, blocked, allowed] = [guarded.address(), await open(0, '127.0.0.2'), await open(0, '127.0.0.1')]
    t.truthy((await calledBack((done) => guarded.send('x', blocked.address().port, '127.0.0.2', done)))[0])
    blocked.send('blocked', port, '127.0.0.1', () => allowed.send('allowed', port, '127.0.0.1'))
    t.is(`${(await once(guarded, 'message'))[0]}`, 'allowed')
    if (isLinux) t.is((await open(port, '127.0.0.1', { reusePort: true })).address().port, port)
  },
  { skip: onWine("a socket of Node's own on 127.0.0.2 sends from 127.0.0.1") },
)
