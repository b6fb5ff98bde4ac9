// A run of like datagrams may leave as one. Its peers must not be able to tell.
import dgram from 'node:dgram'
import { on, once } from 'node:events'
import { Udp } from 'uvium'
import { closed, test } from '../support/test.mjs'

/** Sizes, each with how often it repeats: runs that are too short, too long, empty, or of more than a frame. */
const RUNS = [
  [64, 70],
  [65, 3],
  [0, 5],
  [1452, 4],
  [1453, 4],
  [1, 4],
]

async function receiver(type, host) {
  const socket = dgram.createSocket({ type, recvBufferSize: 2 ** 20 })
  await once(socket.bind(0, host), 'listening')
  const messages = on(socket, 'message')
  async function take(count) {
    const taken = []
    while (taken.length < count) taken.push((await messages.next()).value[0])
    await once(socket.close(), 'close')
    return taken
  }
  return { peer: { host, port: socket.address().port }, take }
}

for (const [type, host] of Object.entries({ udp4: '127.0.0.1', udp6: '::1' })) {
  test(`${type}: bursts arrive as they were sent, each at its own peer`, async (t) => {
    const [first, second] = [await receiver(type, host), await receiver(type, host)]
    const burst = RUNS.flatMap(([size, count]) => Array.from({ length: count }, (_, at) => Buffer.alloc(size, at)))
    const other = Array.from({ length: 6 }, (_, at) => Buffer.alloc(1, 100 + at))
    const udp = new Udp()
    const to = ({ peer }, all) => all.map((data) => ({ data, peer }))
    t.is(udp.trySend2([...to(first, burst), ...to(second, other)]), burst.length + other.length)
    t.deepEqual(await first.take(burst.length), burst)
    t.deepEqual(await second.take(other.length), other)
    await closed(udp)
  })
}
