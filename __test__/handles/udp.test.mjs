import { randomBytes } from 'node:crypto'
import dgram from 'node:dgram'
import { once } from 'node:events'
import { socketpair, Timer, Udp } from 'uvium'
import { isLinux, isWindows, onEmulator, onWindows, unlessLinux } from '../support/platform.mjs'
import { LOOPBACK, pipePair, readAll } from '../support/sockets.mjs'
import {
  calledBack,
  closeAll,
  closed,
  IN_OWN_NETWORK,
  isPortable,
  linesOf,
  ownLoop,
  test,
  withoutNamespaces,
} from '../support/test.mjs'

const next = (udp, options = {}) =>
  calledBack((done) => udp.recvStart(options, (...args) => udp.recvStop() && done(...args)))

for (const [host, family, type] of [
  ['127.0.0.1', 'ipv4', 'udp4'],
  ['::1', 'ipv6', 'udp6'],
]) {
  test(`${family}: exchanges datagrams with Node, after binding by itself`, async (t) => {
    const theirs = dgram.createSocket(type).on('message', (data, from) => theirs.send(data, from.port, from.address))
    await once(theirs.bind(0, host), 'listening')
    const [ours, peer] = [new Udp(), { host, port: theirs.address().port, family }]
    for (const data of [Buffer.alloc(0), randomBytes(100), randomBytes(60_000)]) {
      ours.send([data.subarray(0, 10), data.subarray(10)], peer)
      t.deepEqual(await next(ours), [null, data, peer, false])
    }
    t.like(ours.getsockname(), { family })
    await Promise.all([closed(ours), once(theirs.close(), 'close')])
  })

  test(`${family}: a connected socket has one peer, and hears that it is gone`, async (t) => {
    const [server, client] = [new Udp().bind({ host, port: 0 }), new Udp()]
    const peer = server.getsockname()
    t.throws(() => client.send('x'), { code: 'EDESTADDRREQ' })
    t.throws(() => client.disconnect(), { code: 'ENOTCONN' })
    t.deepEqual(client.connect(peer).getpeername(), peer)
    for (const again of [() => client.connect(peer), () => client.send('x', peer)]) t.throws(again, { code: 'EISCONN' })
    t.is(client.trySend('hello'), 5)
    t.is(String((await next(server))[1]), 'hello')
    await closed(server)
    // libuv keeps that from the program on Windows.
    if (!isWindows) {
      client.send('anyone?')
      t.is((await next(client))[0].code, 'ECONNREFUSED')
    }
    t.throws(() => client.disconnect().getpeername(), { code: 'ENOTCONN' })
    client.close()
  })

  test(
    `${family}: recvErr reports ICMP errors without a connection`,
    async (t) => {
      const [gone, udp] = [new Udp().bind({ host, port: 0 }), new Udp().bind({ host, port: 0, recvErr: true })]
      const peer = gone.getsockname()
      await closed(gone)
      udp.send('x', peer)
      t.is((await next(udp))[0].code, 'ECONNREFUSED')
      udp.close()
    },
    { skip: unlessLinux('no other system queues errors') },
  )
}

test('many datagrams arrive in order, and a truncated one is marked', (t) => {
  const loop = ownLoop(t)
  const [sender, receiver] = [new Udp(loop), new Udp(loop).bind(LOOPBACK)]
  const [peer, seen] = [receiver.getsockname(), []]
  const texts = Array.from({ length: 150 }, (_, index) => `${index}`)
  t.is(sender.trySend2(texts.map((data) => ({ data, peer }))), 150)
  receiver.recvStart({ maxSize: 2 }, (_error, data, _sender, truncated) => {
    if (seen.push([`${data}`, truncated]) === 150) receiver.recvStop()
  })
  t.throws(() => receiver.recvStart(() => {}), { code: 'EALREADY' })
  loop.run()
  t.deepEqual(
    seen,
    texts.map((text) => [text.slice(0, 2), text.length > 2]),
  )
  t.is(receiver.usingRecvmmsg, isLinux && !isPortable)
  closeAll(loop)
})

test('datagrams that were taken before recvStop wait for recvStart', async (t) => {
  const udp = new Udp().bind(LOOPBACK)
  for (const text of 'abc') udp.trySend(text, udp.getsockname())
  t.deepEqual(
    [await next(udp), await next(udp), await next(udp)].map(([, data]) => `${data}`),
    [...'abc'],
  )
  udp.close()
})

test('a datagram that fails in a batch fails alone', async (t) => {
  const udp = new Udp().bind(LOOPBACK)
  const self = udp.getsockname()
  await calledBack((done) => udp.send('first', self, done))
  const sends = ['a', Buffer.alloc(70_000), Buffer.alloc(300_000), 'b'].map((data) =>
    calledBack((done) => udp.send(data, self, done)),
  )
  t.deepEqual(
    (await Promise.all(sends)).map(([error]) => error?.code),
    [undefined, 'EMSGSIZE', 'EMSGSIZE', undefined],
  )
  t.deepEqual(
    [await next(udp), await next(udp), await next(udp)].map(([, data]) => `${data}`),
    ['first', 'a', 'b'],
  )
  t.throws(() => udp.trySend(Buffer.alloc(70_000), self), { code: 'EMSGSIZE' })
  t.throws(() => udp.send('x', { host: 'name', port: 1 }), { code: 'EINVAL' })
  udp.close()
})

test(
  'datagrams queue when the kernel is full, go out when it has room, and are cancelled by close',
  (t) => {
    const loop = ownLoop(t)
    const [sender, receiver] = socketpair({ type: 'dgram' }).map((fd) => new Udp(loop).open(fd))
    const results = []
    const flood = () =>
      Array.from({ length: 1000 }, () => sender.send(Buffer.alloc(1000), (error) => results.push(error?.code)))
    flood()
    t.true(sender.sendQueueCount > 0 && sender.sendQueueSize === sender.sendQueueCount * 1000)
    t.throws(() => sender.trySend('x'), { code: 'EAGAIN' })
    let received = 0
    receiver.recvStart(() => ++received === 1000 && receiver.recvStop())
    loop.run()
    t.deepEqual(results, Array(1000).fill(undefined))
    flood()
    closeAll(loop)
    t.deepEqual([results.length, results.at(-1)], [2000, 'ECANCELED'])
  },
  { skip: unlessLinux('elsewhere a full receiver does not hold its sender back') },
)

test('an address is shared only by those who ask, and options check their range', (t) => {
  const loop = ownLoop(t)
  for (const sharing of [{ reuseAddr: true }, ...(isLinux ? [{ reusePort: true }] : [])]) {
    const address = new Udp(loop).bind({ ...LOOPBACK, ...sharing }).getsockname()
    t.throws(() => new Udp(loop).bind(address), { code: 'EADDRINUSE' })
    t.notThrows(() => new Udp(loop).bind({ ...address, ...sharing }))
  }
  t.throws(() => new Udp(loop).bind({ host: '::ffff:127.0.0.1', port: 0, ipv6Only: true }), { code: 'EINVAL' })
  t.throws(() => new Udp(loop, { family: 'ipv6' }).bind(LOOPBACK), { code: 'EINVAL' })
  t.throws(() => new Udp(loop).setTtl(1), { code: 'EBADF' })
  for (const family of ['ipv4', 'ipv6']) {
    const udp = new Udp(loop, { family }).setTtl(255).setMulticastTtl(0).setMulticastLoop(false).setBroadcast(true)
    for (const set of [() => udp.setTtl(0), () => udp.setTtl(256), () => udp.setMulticastTtl(256)])
      t.throws(set, { code: 'EINVAL' })
    t.is(udp.getsockname().port, 0)
  }
  closeAll(loop)
})

test(
  'travels over an IPC pipe',
  async (t) => {
    const [[sender, receiver], udp] = [pipePair(undefined, { ipc: true }), new Udp().bind(LOOPBACK)]
    sender.write2('x', udp, () => sender.close())
    await readAll(receiver)
    const passed = receiver.accept()
    t.deepEqual([passed.type, passed.getsockname()], ['udp', udp.getsockname()])
    await closed(receiver, udp, passed)
  },
  { skip: onWindows('as in libuv, only TCP sockets travel') },
)

test(
  'multicast and broadcast, in a network of their own',
  async (t) => {
    const script = async ({ Udp }) => {
      const [receiver, sender] = [
        new Udp().bind({ host: '0.0.0.0', port: 7000 }),
        new Udp().bind({ host: '127.0.0.1', port: 0 }),
      ]
      const send = (text, host) =>
        new Promise((sent) =>
          sender.send(text, { host, port: 7000 }, (error) => sent(error && console.log(error.code))),
        )
      receiver.recvStart((_error, data) => (`${data}` === 'end' ? process.exit() : console.log(`${data}`)))
      sender.setMulticastInterface('127.0.0.1').setMulticastLoop(true).setMulticastTtl(0)
      const any = { group: '239.1.1.1', interface: '127.0.0.1' }
      for (const [name, membership] of Object.entries({
        any,
        ours: { ...any, source: '127.0.0.1' },
        other: { ...any, source: '127.0.0.2' },
      })) {
        receiver.setMembership(membership, 'join')
        await send(`joined ${name}`, any.group)
        receiver.setMembership(membership, 'leave')
        await send(`left ${name}`, any.group)
      }
      await send('refused', '127.255.255.255')
      sender.setBroadcast(true)
      await send('broadcast', '127.255.255.255')

      const v6 = new Udp()
      for (const membership of [
        { group: 'ff02::5', interface: '::%lo' },
        { group: 'ff32::5', interface: '::%lo', source: '::1' },
      ]) {
        v6.setMembership(membership, 'join').setMulticastInterface('::%lo')
        console.log(
          require('./__test__/support/platform.mjs')
            .proc.read('net/igmp6')
            .includes(`${membership.group.slice(0, 4)}${'5'.padStart(28, '0')}`),
        )
        v6.setMembership(membership, 'leave')
      }
      await send('end', '127.0.0.1')
    }
    const lines = await linesOf(script, IN_OWN_NETWORK)
    t.deepEqual(lines.sort(), ['EACCES', 'broadcast', 'joined any', 'joined ours', 'true', 'true'])
  },
  { skip: withoutNamespaces || onEmulator('it has no IPV6_MULTICAST_IF, for Node either') },
)

test('without a socket, options and names are EBADF, and sending nothing is EINVAL', (t) => {
  const udp = new Udp()
  t.throws(() => udp.trySend2([]), { code: 'EINVAL' })
  for (const call of [
    () => udp.setTtl(1),
    () => udp.setBroadcast(true),
    () => udp.getsockname(),
    () => udp.getpeername(),
  ])
    t.throws(call, { code: 'EBADF' })
  t.throws(() => udp.bind({ host: '127.0.0.1', port: 0 }).getpeername(), { code: 'ENOTCONN' })
  udp.close()
})

test('a datagram that is sent from a callback gives its handle a socket at once', async (t) => {
  const [receiver, timer] = [new Udp().bind(LOOPBACK), new Timer()]
  const sizes = await new Promise((resolve) => {
    const sizeAfterSend = (member) => {
      const sender = new Udp()
      try {
        sender.send('x', receiver.getsockname())
        return sender[member]() > 0
      } catch ({ code }) {
        return code
      } finally {
        sender.close()
      }
    }
    timer.start(0, 0, () => resolve(['fileno', 'sendBufferSize', 'recvBufferSize'].map(sizeAfterSend)))
  })
  t.deepEqual(sizes, [true, true, true])
  await closed(receiver, timer)
})

test('a datagram of 2 GiB is refused, and one that was held back obeys a new maxSize', async (t) => {
  const [receiver, sender] = [new Udp().bind(LOOPBACK), new Udp()]
  const peer = receiver.getsockname()
  t.throws(() => sender.send(Buffer.allocUnsafe(2 ** 31), peer), { code: 'EMSGSIZE' })
  for (const text of ['first', 'second']) await calledBack((done) => sender.send(text, peer, done))
  await new Promise((resolve) => receiver.recvStart(() => resolve(receiver.recvStop())))
  const [, data, , truncated] = await calledBack((done) => receiver.recvStart({ maxSize: 3 }, done))
  t.deepEqual([String(data), truncated], ['sec', true])
  await closed(receiver, sender)
})
