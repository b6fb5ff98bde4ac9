import { existsSync, openSync, statSync, writeFileSync } from 'node:fs'
import net from 'node:net'
import { join } from 'node:path'
import { Pipe, pipe, Tcp, Timer } from 'uvium'
import { listening, LOOPBACK, readAll, streamPair } from '../support/sockets.mjs'
import { calledBack, closed, scratch, test } from '../support/test.mjs'

const connected = async (stream, name) => (await calledBack((done) => stream.connect(name, done)))[0]

for (const [kind, nameFor] of Object.entries({
  path: (t) => join(scratch(t), 'socket'),
  'abstract name': () => `\0uvium-${process.pid}\0with a NUL`,
})) {
  test(`${kind}: connects, and both ends know it`, async (t) => {
    const name = nameFor(t)
    const server = new Pipe().bind(name)
    server.listen(() => {
      const peer = server.accept()
      peer.write(peer.getsockname(), () => peer.close())
    })
    const [client, rival] = [new Pipe(), new Pipe()]
    t.throws(() => rival.bind(name), { code: 'EADDRINUSE' })
    t.is(await connected(client, name), null)
    t.deepEqual([client.getpeername(), client.getsockname(), String(await readAll(client))], [name, '', name])
    await closed(server, client, rival)
  })
}

test("talks to a server of Node's", async (t) => {
  const path = join(scratch(t), 'socket')
  await listening(
    t,
    net.createServer((socket) => socket.end('from Node')),
    { path },
  )
  const client = new Pipe()
  await connected(client, path)
  t.is(String(await readAll(client)), 'from Node')
  client.close()
})

test('closing removes the socket file, and a failed bind removes nothing', async (t) => {
  const folder = scratch(t)
  const [path, taken] = [join(folder, 'socket'), join(folder, 'taken')]
  writeFileSync(taken, '')
  const [bound, failed] = [new Pipe().bind(path), new Pipe()]
  t.throws(() => failed.bind(taken), { code: 'EADDRINUSE' })
  t.true(statSync(path).isSocket())
  await closed(bound, failed)
  t.deepEqual([existsSync(path), existsSync(taken)], [false, true])
})

test('a malformed name is refused, and a missing one reaches the callback', async (t) => {
  const folder = scratch(t)
  const stream = new Pipe()
  for (const name of [join(folder, 'x'.repeat(200)), join(folder, 'a\0b'), '']) {
    t.throws(() => stream.bind(name), { code: 'EINVAL' })
    t.throws(() => stream.connect(name, () => t.fail()), { code: 'EINVAL' })
  }
  t.throws(() => stream.listen(() => t.fail()), { code: 'EINVAL' })
  t.throws(() => stream.bind(join(folder, 'missing', 'socket')), { code: 'EACCES' })
  t.like(await connected(stream, join(folder, 'missing')), { code: 'ENOENT', address: join(folder, 'missing') })
  stream.close()
})

test('chmod sets the permissions for every user', (t) => {
  const path = join(scratch(t), 'socket')
  const server = new Pipe().bind(path)
  const modeAfter = (options) => server.chmod(options) && statSync(path).mode & 0o777
  t.deepEqual(
    [{ readable: true }, { writable: true }, { readable: true, writable: true }].map(modeAfter),
    [0o444, 0o222, 0o666],
  )
  t.throws(() => server.chmod({}), { code: 'EINVAL' })
  server.close()
})

test('the ends of a pipe each go one way', async (t) => {
  const [reader, writer] = pipe().map((fd) => new Pipe().open(fd))
  t.deepEqual([reader.readable, reader.writable, writer.readable, writer.writable], [true, false, false, true])
  const text = 'x'.repeat(1_000_000)
  writer.write(text, () => writer.close())
  t.is(String(await readAll(reader)), text)
  reader.close()
})

test('reads a regular file, which the poller refuses', async (t) => {
  const path = join(scratch(t), 'file')
  writeFileSync(path, 'y'.repeat(700_000))
  const file = new Pipe().open(openSync(path))
  t.is((await readAll(file)).length, 700_000)
  file.close()
})

test('an IPC pipe carries handles, even ones that the sender closes at once', async (t) => {
  const [sender, receiver] = streamPair(undefined, { ipc: true })
  const server = new Tcp().bind(LOOPBACK)
  const [near, far] = streamPair()
  const address = server.getsockname()
  sender.write(Buffer.alloc(1_000_000))
  sender.write2('a', server)
  sender.write2('b', far)
  sender.shutdown()
  await closed(server, far)

  t.is((await readAll(receiver)).length, 1_000_002)
  t.like(receiver, { pendingCount: 2, pendingType: 'tcp' })
  const [tcp, passed] = [receiver.accept(), receiver.accept()]
  t.like(receiver, { pendingCount: 0, pendingType: null })
  t.deepEqual(tcp.getsockname(), address)
  t.is(passed.tryWrite('through'), 7)
  passed.close()
  t.is(String(await readAll(near)), 'through')
  await closed(sender, receiver, tcp, near)
})

test('sending a handle needs an IPC pipe, a descriptor and a byte', async (t) => {
  const [[plain, other], [ipc, peer]] = [streamPair(), streamPair(undefined, { ipc: true })]
  const [timer, unopened] = [new Timer(), new Tcp()]
  t.throws(() => plain.write2('x', other), { code: 'EINVAL' })
  t.throws(() => ipc.write2('', other), { code: 'EINVAL' })
  for (const handle of [timer, unopened]) t.throws(() => ipc.write2('x', handle), { code: 'EBADF' })
  t.throws(() => ipc.write2('x', {}), { instanceOf: TypeError })
  t.is(ipc.tryWrite2('x', other), 1)
  await closed(plain, other, ipc, peer, timer, unopened)
})
