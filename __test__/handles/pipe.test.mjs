import { randomBytes } from 'node:crypto'
import { closeSync, existsSync, openSync, statSync, writeFileSync, writeSync } from 'node:fs'
import net from 'node:net'
import { join } from 'node:path'
import { Pipe, pipe, Process, socketpair, Tcp, Timer } from 'uvium'
import { isWindows, onWindows, onWine, unlessLinux, unlessWindows } from '../support/platform.mjs'
import { listening, LOOPBACK, pipeName, pipePair, readAll, streamPair } from '../support/sockets.mjs'
import { calledBack, closed, scratch, test } from '../support/test.mjs'

const connected = async (stream, name) => (await calledBack((done) => stream.connect(name, done)))[0]

for (const [kind, nameFor, skip] of [
  ['path', pipeName, false],
  ['abstract name', () => `\0uvium-${process.pid}\0with a NUL`, unlessLinux('no other system has them')],
]) {
  test(
    `${kind}: connects, and both ends know it`,
    async (t) => {
      const name = nameFor(t)
      const server = new Pipe().bind(name)
      server.listen(() => {
        const peer = server.accept()
        peer.write(peer.getsockname(), () => peer.close())
      })
      const client = new Pipe()
      t.is(await connected(client, name), null)
      t.deepEqual(
        [client.getpeername(), client.getsockname(), String(await readAll(client))],
        [name, isWindows ? name : '', name],
      )
      await closed(server, client)
    },
    { skip },
  )

  test(
    `${kind}: can be bound once`,
    async (t) => {
      const [server, rival] = [new Pipe().bind(nameFor(t)), new Pipe()]
      t.throws(() => rival.bind(server.getsockname()), { code: 'EADDRINUSE' })
      await closed(server, rival)
    },
    { skip: skip || onWine("two servers of Node's get the same name too") },
  )
}

test("talks to a server of Node's", async (t) => {
  const path = pipeName(t)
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

test(
  'closing removes the socket file, and a failed bind removes nothing',
  async (t) => {
    const folder = scratch(t)
    const [path, taken] = [join(folder, 'socket'), join(folder, 'taken')]
    writeFileSync(taken, '')
    const [bound, failed] = [new Pipe().bind(path), new Pipe()]
    t.throws(() => failed.bind(taken), { code: 'EADDRINUSE' })
    t.true(statSync(path).isSocket())
    await closed(bound, failed)
    t.deepEqual([existsSync(path), existsSync(taken)], [false, true])
  },
  { skip: onWindows('a pipe is not a file') },
)

test('a malformed name is refused, and a missing one reaches the callback', async (t) => {
  const folder = scratch(t)
  const stream = new Pipe()
  for (const name of [...(isWindows ? [] : [join(folder, 'x'.repeat(200))]), join(folder, 'a\0b'), '']) {
    t.throws(() => stream.bind(name), { code: 'EINVAL' })
    t.throws(() => stream.connect(name, () => t.fail()), { code: 'EINVAL' })
  }
  t.throws(() => stream.listen(() => t.fail()), { code: 'EINVAL' })
  t.throws(() => stream.bind(join(folder, 'missing', 'socket')), { code: 'EACCES' })
  t.like(await connected(stream, join(folder, 'missing')), { code: 'ENOENT', address: join(folder, 'missing') })
  stream.close()
})

test(
  'chmod sets the permissions for every user',
  (t) => {
    const path = join(scratch(t), 'socket')
    const server = new Pipe().bind(path)
    const modeAfter = (options) => server.chmod(options) && statSync(path).mode & 0o777
    t.deepEqual(
      [{ readable: true }, { writable: true }, { readable: true, writable: true }].map(modeAfter),
      [0o444, 0o222, 0o666],
    )
    t.throws(() => server.chmod({}), { code: 'EINVAL' })
    server.close()
  },
  { skip: onWindows('a pipe has no mode') },
)

test(
  'writes that wait on a socket of messages keep their bounds',
  async (t) => {
    const [writer, reader] = socketpair({ type: 'dgram' }).map((fd) => new Pipe().open(fd))
    const expected = []
    while (writer.writeQueueSize < 20) writer.write(expected[expected.push(`message ${expected.length}`) - 1])
    const received = []
    await calledBack((done) =>
      reader.readStart(
        (_error, chunk) => received.push(`${chunk}`) && received.at(-1).endsWith(expected.at(-1)) && done(),
      ),
    )
    await Promise.all([closed(writer), closed(reader)])
    t.deepEqual(received, expected)
  },
  { skip: unlessLinux('a full socket of datagrams makes its writer wait') },
)

test('the ends of a pipe each go one way', async (t) => {
  const [reader, writer] = pipe().map((fd) => new Pipe().open(fd))
  t.deepEqual([reader.readable, reader.writable, writer.readable, writer.writable], [true, false, false, true])
  const text = 'x'.repeat(1_000_000)
  writer.write(text, () => writer.close())
  t.is(String(await readAll(reader)), text)
  reader.close()
})

test(
  'reads a regular file, which the poller refuses',
  async (t) => {
    const path = join(scratch(t), 'file')
    writeFileSync(path, 'y'.repeat(700_000))
    const file = new Pipe().open(openSync(path))
    t.is((await readAll(file)).length, 700_000)
    file.close()
  },
  { skip: onWindows('libuv refuses a file too') },
)

test('an IPC pipe carries handles, even ones that the sender closes at once', async (t) => {
  const [sender, receiver] = pipePair(undefined, { ipc: true })
  const server = new Tcp().bind(LOOPBACK)
  const [near, far] = streamPair()
  const address = server.getsockname()
  sender.write(Buffer.alloc(1_000_000))
  sender.write2('a', server)
  sender.write2('b', far, () => sender.close())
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
  const [[plain, other], [ipc, peer]] = [pipePair(), pipePair(undefined, { ipc: true })]
  const [timer, unopened] = [new Timer(), new Tcp()]
  t.throws(() => plain.write2('x', other), { code: 'EINVAL' })
  t.throws(() => ipc.write2('', other), { code: 'EINVAL' })
  for (const handle of [timer, unopened]) t.throws(() => ipc.write2('x', handle), { code: 'EBADF' })
  t.throws(() => ipc.write2('x', {}), { instanceOf: TypeError })
  if (isWindows) t.throws(() => ipc.write2('x', other), { code: 'ENOTSUP' })
  else t.is(ipc.tryWrite2('x', other), 1)
  await closed(plain, other, ipc, peer, timer, unopened)
})

test("serves a crowd of Node's clients and its own, larger than a pipe has instances", async (t) => {
  const server = new Pipe().bind(pipeName(t))
  server.chmod({ readable: true, writable: true }).listen(511, () => {
    const peer = server.accept().readStart((_error, chunk) => peer.readStop().write(chunk, () => peer.close()))
  })
  const name = server.getsockname()
  const ask = async (_, index) => {
    const stream = index % 10 ? new Pipe() : net.connect(name)
    if (index % 10) t.is(await connected(stream, name), null)
    stream.write(`${index}`)
    const answer = await readAll(stream)
    stream.close?.()
    return Number(answer)
  }
  t.deepEqual(await Promise.all(Array.from({ length: 100 }, ask)), [...Array(100).keys()])
  await closed(server)
})

test('a large exchange in both directions ends with a shutdown', async (t) => {
  const [[near, far], bytes] = [pipePair(), randomBytes(3_000_000)]
  far.readStart((_error, chunk) => (chunk ? far.write(chunk) : far.shutdown()))
  near.write(bytes)
  const chunks = []
  let count = 0
  for await (const chunk of near) {
    chunks.push(chunk)
    if ((count += chunk.length) === bytes.length) near.shutdown()
  }
  t.true(Buffer.concat(chunks).equals(bytes))
  await closed(near, far)
})

test('close cancels a write that the peer does not read, and a write to a closed peer is EPIPE', async (t) => {
  const [near, far] = pipePair()
  const stuck = calledBack((done) => near.write(Buffer.alloc(8_000_000), done))
  await closed(near)
  t.is((await stuck)[0].code, 'ECANCELED')
  t.is((await calledBack((done) => far.write('x', done)))[0].code, 'EPIPE')
  await closed(far)
})

test('a file goes through a pipe, in order with the writes around it', async (t) => {
  const [[near, far], path, text] = [pipePair(), join(scratch(t), 'file'), 'uneven'.repeat(200_000)]
  writeFileSync(path, text)
  const fd = openSync(path)
  near.write('<')
  near.sendFile(fd, { offset: 1 })
  closeSync(fd)
  near.write('>', () => near.close())
  t.is(String(await readAll(far)), `<${text.slice(1)}>`)
  await closed(far)
})

test("an IPC pipe exchanges messages and a server with a child of Node's", async (t) => {
  const source = `process.once('message', (text, server) => {
    process.send(\`\${text} \${server.address().port}\`, () => process.exit())
  })`
  const [server, env] = [new Tcp().bind(LOOPBACK), { ...process.env, NODE_CHANNEL_FD: '3' }]
  const stdio = ['ignore', 'ignore', 'ignore', { ipc: true }]
  const child = Process.spawn({ file: process.execPath, args: ['-e', source], env, stdio })
  const channel = child.stdio[3]
  channel.write2(`${JSON.stringify({ cmd: 'NODE_HANDLE', type: 'net.Server', msg: 'port' })}\n`, server)
  const lines = String(await readAll(channel))
    .trim()
    .split('\n')
  t.is(JSON.parse(lines.at(-1)), `port ${server.getsockname().port}`)
  await closed(server, child, channel)
})

test(
  'a file is no pipe, and a write cannot be tried',
  async (t) => {
    const [[near, far], fd] = [pipePair(), openSync(process.execPath)]
    const refusing = new Pipe()
    t.throws(() => refusing.open(fd), { code: 'ENOTSOCK' })
    t.throws(() => near.tryWrite('x'), { code: 'EAGAIN' })
    closeSync(fd)
    await closed(near, far, refusing)
  },
  { skip: unlessWindows('these are its limits') },
)

test(
  'a path that fills the address is known whole, and its file is removed',
  async (t) => {
    for (const length of [106, 107, 108]) {
      const name = pipeName(t).padEnd(length, 'x')
      const [server, client] = [new Pipe().bind(name).listen(() => {}), new Pipe()]
      server.chmod({ readable: true, writable: true })
      t.is(await connected(client, name), null)
      t.deepEqual([server.getsockname(), client.getpeername()], [name, name])
      await closed(server, client)
      t.false(existsSync(name))
    }
  },
  { skip: unlessLinux('its addresses have 108 bytes') },
)

test('a buffer that claims to be longer than it is sends no bytes of an earlier write', async (t) => {
  const [[first, firstPeer], [second, secondPeer]] = [streamPair(), streamPair()]
  first.write('secret')
  second.write(Object.defineProperty(Buffer.from('a'), 'length', { value: 6 }))
  second.shutdown()
  t.is(`${await readAll(secondPeer)}`, 'a')
  await closed(first, firstPeer, second, secondPeer)
})

test(
  'what a callback has written to a stream comes before what the receiver of that stream writes',
  async (t) => {
    const [sender, receiver] = pipePair(undefined, { ipc: true })
    const server = new Tcp().bind(LOOPBACK).listen(() => {
      const accepted = server.accept()
      accepted.write('first ')
      sender.write2('x', accepted)
      writeSync(accepted.fileno(), 'second')
      for (const handle of [accepted, sender, receiver]) handle.close()
    })
    const client = new Tcp()
    await calledBack((done) => client.connect(server.getsockname(), done))
    t.is(String(await readAll(client)), 'first second')
    await closed(server, client)
  },
  { skip: onWindows('a socket is no descriptor') },
)
