// What a program can see of a socket is the same with and without `register`.
import { alike, total } from '../support/alike.mjs'
import { onWindows, unlessLinux } from '../support/platform.mjs'
import { IN_OWN_NETWORK, linesOf, scratch, test, withoutNamespaces } from '../support/test.mjs'

test(
  'a write has left before its call returns',
  async (t) => {
    const script = async ({ once, pair, say }) => {
      const [accepted, client] = await pair()
      client.pause().write('go')
      await once(accepted, 'data')
      const bytes = Buffer.alloc(9)
      for (const write of [() => accepted.write('text'), () => accepted.write(Buffer.from('bytes'))]) {
        write()
        say(`${bytes.subarray(0, require('node:fs').readSync(client._handle.fd, bytes))}`)
      }
      for (const socket of [accepted, client]) socket.destroy()
    }
    t.like(await alike(t, script, ['"text"', '"bytes"']), { net: { moved: 2, handedBack: {} } })
  },
  { skip: onWindows('a socket has no descriptor for fs.readSync') },
)

test('each chunk and datagram has memory of its own, of at most 64 KiB', async (t) => {
  const script = async ({ once, pair, say }) => {
    const isOwn = (chunk) => {
      const { length } = chunk
      return length <= 65536 && structuredClone(chunk.buffer, { transfer: [chunk.buffer] }).byteLength === length
    }
    const [accepted, client] = await pair()
    const verdicts = new Set()
    accepted.on('data', (chunk) => verdicts.add(isOwn(chunk)))
    for (const size of [1, 100, 3000, 3_000_000])
      await new Promise((done) => client.write(Buffer.alloc(size), () => setImmediate(done)))
    client.end().resume()
    await once(accepted, 'end')
    const udp = require('node:dgram').createSocket('udp4').bind(0, '127.0.0.1')
    await once(udp, 'listening')
    for (const size of [1, 100, 30_000]) {
      udp.send(Buffer.alloc(size), udp.address().port, '127.0.0.1')
      verdicts.add(isOwn((await once(udp, 'message'))[0]))
    }
    udp.close()
    // Node 24's own chunks may share memory.
    say(!verdicts.has(false) || !process.execArgv.includes('uvium/register'))
  }
  t.like(await alike(t, script, ['true']), { net: { moved: 2 }, dgram: { moved: 1 } })
})

test('TLS takes over an accepted socket, with a write under way and input unread', async (t) => {
  const script = async ({ once, pair, say, textOf, tlsClient, tlsServer }) => {
    const tls = require('node:tls')
    const [accepted, client] = await pair()
    client.write('STARTTLS')
    await once(accepted.setEncoding('latin1'), 'data')
    accepted.on('data', () => say('the old listener heard ciphertext'))
    const preamble = 20_000_000
    accepted.write(Buffer.alloc(preamble))
    tls.createServer(tlsServer, (secure) => secure.end(secure.remoteAddress)).emit('connection', accepted)
    await new Promise((done) => client.on('data', () => client.bytesRead === preamble && done()))
    say(await textOf(tls.connect({ ...tlsClient, socket: client })))
  }
  t.is(total((await alike(t, script, ['"127.0.0.1"'])).net.handedBack), 1)
})

test(
  "HTTP/2, Node's HTTP parser and a child each take over an accepted socket",
  async (t) => {
    const script = async ({ once, pair, say, textOf }) => {
      const http2 = require('node:http2')
      let [accepted, client] = await pair()
      http2.createServer((_request, response) => response.end('http2')).emit('connection', accepted)
      const session = http2.connect('http://127.0.0.1', { createConnection: () => client })
      say(await textOf(session.request()))
      // Only unreferenced: both ends must let the process end.
      for (const end of [session, accepted]) end.unref()
      ;[accepted, client] = await pair()
      require('node:http')
        .createServer((_request, response) => response.end('http'))
        .emit('connection', accepted)
      client.write('GET / HTTP/1.0\r\n\r\n')
      say((await textOf(client)).slice(-4))
      ;[accepted, client] = await pair({ pauseOnConnect: true })
      const child = require('node:child_process').spawn('tr', ['a-z', 'A-Z'], {
        stdio: [accepted, accepted, 'inherit'],
      })
      accepted.destroy()
      say((await Promise.all([textOf(client.end('child')), once(child, 'close')]))[0])
    }
    t.is(total((await alike(t, script, ['"http2"', '"http"', '"CHILD"'])).net.handedBack), 3)
  },
  { skip: onWindows('Node gives a child no socket as stdio') },
)

test("patches on Node's prototypes reach accepted sockets", async (t) => {
  const script = async ({ once, pair, say, textOf }) => {
    const { prototype } = require('node:net').Socket
    for (const names of [['write', '_write', '_read', '_final', '_destroy', 'setNoDelay'], ['_writeGeneric']]) {
      const [[accepted, client], seen] = [await pair({ pauseOnConnect: true }), new Set()]
      for (const name of names) {
        const nodes = prototype[name]
        prototype[name] = function (...args) {
          if (this.server) seen.add(name)
          return nodes.apply(this, args)
        }
      }
      const wrapped = new Proxy(accepted, {}).setNoDelay().resume()
      wrapped.write('out')
      wrapped.end()
      client.write('in')
      say((await Promise.all([textOf(client), once(accepted, 'close')]))[0], [...seen].sort().join())
    }
  }
  const { net } = await alike(t, script, [
    '"out" "_destroy,_final,_read,_write,setNoDelay,write"',
    '"out" "_writeGeneric"',
  ])
  t.deepEqual(net.handedBack, { 'net.Socket.prototype._writeGeneric is patched': 1 })
})

test(
  "close events come in Node's order, among its own handles, immediates and timers",
  async (t) => {
    const script = async ({ once, pair, say }) => {
      const [[first, second], [third, fourth], order] = [await pair(), await pair(), []]
      second.write('x')
      await once(first, 'data')
      setTimeout(() => say(order.join()))
      for (const [name, socket] of Object.entries({ first, second, third, fourth }))
        socket.destroy().on('close', () => order.push(name))
      setImmediate(() => order.push('immediate'))
    }
    t.like(await alike(t, script, ['"immediate,fourth,third,second,first"']), { net: { moved: 4 } })
  },
  { skip: onWindows("Node's own sockets close later, once their reads have been cancelled") },
)

test('in every kind of I/O callback, an immediate comes before a timer that is due', async (t) => {
  const script = async ({ pair, say }) => {
    const [accepted, client] = await pair()
    const kinds = [
      (done) => require('node:fs').stat('/', done),
      (done) => require('node:fs').readFile('LICENSE', done),
      (done) => require('node:dns').lookup('localhost', done),
      (done) => require('node:child_process').spawn('exit', { shell: true }).on('exit', done),
      (done) => accepted.once('data', done) && client.write('x'),
    ]
    const winners = new Set()
    for (let round = 0; round < 100; round++) {
      const race = (winner) => {
        setTimeout(winner, 0, 'timer')
        setImmediate(winner, 'immediate')
        for (const due = performance.now() + 1.2; performance.now() < due;);
      }
      winners.add(await new Promise((winner) => kinds[round % kinds.length](() => race(winner))))
    }
    say(...winners)
    client.end()
  }
  t.true((await alike(t, script, ['"immediate"'])).fs.moved >= 40)
})

test(
  'Unix sockets run on the loop, and the file goes when the server closes',
  async (t) => {
    const script = async ({ once, say, textOf }, path) => {
      const [net, fs] = [require('node:net'), require('node:fs')]
      const server = net.createServer((socket) => socket.end(JSON.stringify([socket.address(), socket.remoteAddress])))
      const name = `${path}/${process.pid}`
      await once(server.listen({ path: name, writableAll: true }), 'listening')
      say(await textOf(net.connect(name)), (fs.statSync(name).mode & 0o222) === 0o222)
      server.close()
      say(fs.existsSync(name))
    }
    const { net } = await alike(t, script, ['"[{},null]" true', 'false'], { args: [scratch(t)] })
    t.deepEqual(net, { moved: 2, left: {}, handedBack: {} })
  },
  { skip: onWindows('a pipe is no file') },
)

test('leak detectors see what runs on the loop', async (t) => {
  const script = async ({ once, pair, say }) => {
    const [accepted, client] = await pair()
    const child = require('node:child_process').spawn(process.execPath, ['-e', 'setTimeout(() => {}, 9000)'], {
      stdio: 'ignore',
    })
    const watcher = require('node:fs').watch('.')
    do await new Promise((done) => setTimeout(done))
    while (process.getActiveResourcesInfo().includes('TCPServerWrap'))
    require('node:fs').stat('.', () => {})
    say(
      process
        .getActiveResourcesInfo()
        .filter((name) => !/Timeout|PipeWrap/.test(name))
        .sort()
        .join(),
    )
    say([accepted, child, watcher].map((owner) => process._getActiveHandles().includes(owner)))
    watcher.close()
    client.end()
    child.kill()
    await once(child, 'exit')
  }
  const names = 'FSEventWrap,FSReqCallback,ProcessWrap,TCPSocketWrap,TCPSocketWrap'
  t.like(await alike(t, script, [`"${names}"`, '[true,true,true]']), { child_process: { moved: 1 } })
})

test("an accepted socket can be given a prototype of the program's own", async (t) => {
  const script = async ({ pair, textOf, say }) => {
    for (const baseOf of [() => require('node:net').Socket.prototype, Object.getPrototypeOf]) {
      const [accepted, client] = await pair()
      Object.setPrototypeOf(accepted, { __proto__: baseOf(accepted), send: (text) => accepted.write(text) })
      accepted.send('before ')
      accepted._handle.getAsyncId()
      accepted.send('after')
      accepted.end()
      say(await textOf(client))
    }
  }
  await alike(t, script, Array(2).fill('"before after"'))
})

test('a datagram arrives in the context in which its socket was made', async (t) => {
  const script = async ({ say }) => {
    const storage = new (require('node:async_hooks').AsyncLocalStorage)()
    for (const prefix of ['node:', 'uvium/']) {
      const socket = storage.run('made', require(`${prefix}dgram`).createSocket, 'udp4')
      storage.run('bound', () =>
        socket.bind(0, '127.0.0.1', () => socket.send('a', socket.address().port, '127.0.0.1')),
      )
      say(await new Promise((resolve) => socket.on('message', () => resolve(storage.getStore()))))
      socket.close()
    }
  }
  await alike(t, script, ['"made"', '"made"'])
})

test(
  "a write that waits when the peer resets has Node's outcome",
  async (t) => {
    const script = async ({ once, pair, say }) => {
      const [accepted, client] = await pair()
      accepted.on('error', () => {}).write(Buffer.alloc(3e7), (error) => say(Boolean(error)))
      await once(client, 'readable')
      await new Promise((resolve) => setTimeout(resolve, 20))
      client.resetAndDestroy()
    }
    await alike(t, script)
  },
  { skip: onWindows('the system takes the whole write') },
)

test(
  'a reset that comes with input is an end or an error, whichever this Node makes of it',
  async (t) => {
    const script = async ({ once, say }) => {
      const net = require('node:net')
      const ways = {
        flowing: (socket, count) => socket.on('data', count),
        // The reset is sent before that 'close', so a poll has seen it by the second immediate.
        paused: (socket, count, client) =>
          client.on('close', () => setImmediate(setImmediate, () => socket.on('data', count))),
        restarting: (socket, count) =>
          socket.on('readable', () => {
            for (let chunk; (chunk = socket.read());) count(chunk)
          }),
        answering: (socket, count) => socket.on('data', count).on('end', () => socket.end('answer')),
      }
      for (const place of [{ host: '127.0.0.1', port: 0 }, { path: `\0uvium-reset-${process.pid}` }]) {
        for (const [name, use] of Object.entries(ways)) {
          const server = net
            .createServer({ allowHalfOpen: name === 'answering', highWaterMark: name === 'restarting' ? 2 : undefined })
            .listen(place)
          await once(server, 'listening')
          // Closing with unread input is a reset on both kinds of socket.
          const client = net.connect({ ...place, port: server.address().port })
          const [[socket]] = await Promise.all([once(server, 'connection'), once(client.pause(), 'connect')])
          server.close()
          const seen = []
          let size = 0
          socket.on('error', ({ syscall, code }) => seen.push(syscall, code)).on('end', () => seen.push('end'))
          use(socket, (chunk) => (size += chunk.length), client)
          socket.write('unread')
          client.write('abc')
          client.destroy()
          await new Promise((resolve) => socket.on('close', resolve))
          say(name, size, ...seen)
        }
      }
    }
    t.true((await alike(t, script)).net.moved >= 16)
  },
  { skip: unlessLinux('closing with unread input resets a Unix socket') },
)

test(
  'datagrams that arrive during a callback come before immediates, up to a limit',
  async (t) => {
    const script = async ({ once, say }) => {
      const socket = require('node:dgram').createSocket('udp4')
      await once(socket.bind(0, '127.0.0.1'), 'listening')
      const send = () => socket.send('x', socket.address().port, '127.0.0.1')
      let count = 0
      socket.on('message', () => {
        if (count++ === 0) setImmediate(() => (say(count), socket.close()))
        send()
      })
      send()
    }
    t.is((await alike(t, script, ['32'])).dgram.moved, 1)
  },
  { skip: unlessLinux('it delivers inside the call that sends') },
)

test('a Worker that ends while a socket goes to Node closes it', async (t) => {
  const script = async ({ once, talk, say }) => {
    const serve = () => {
      const server = require('node:net').createServer((socket) => {
        // It is called for the native handle.
        require('node:async_hooks')
          .createHook({ init: (_, type) => type === 'TCPWRAP' && process.exit() })
          .enable()
        process.exit(socket._handle.fd)
      })
      server.listen(0, '127.0.0.1', () => require('node:worker_threads').parentPort.postMessage(server.address().port))
    }
    const worker = new (require('node:worker_threads').Worker)(`(${serve})()`, {
      eval: true,
      execArgv: process.execArgv.slice(0, process.execArgv.indexOf('-e')),
    })
    const client = talk(...(await once(worker, 'message')))
    await client.setTimeout(10_000, () => (say('open'), client.destroy())).until()
    say('closed')
  }
  await alike(t, script, ['"closed"'])
})

for (const [outcome, act] of Object.entries({
  'are read': 'client.resume()',
  'are cancelled': 'socket.destroy(), client.destroy()',
  'go to Node': 'socket._handle, client.resume()',
})) {
  test(
    `a long write and a shutdown that ${outcome} call back in the context of their call`,
    async (t) => {
      const script = `async ({ once, pair, say }) => {
        const storage = new (require('node:async_hooks').AsyncLocalStorage)()
        for (const call of ['write', 'end']) {
          const [socket, client] = await pair()
          const report = () => (say(storage.getStore()), socket.end())
          storage.run(call, () => socket[call](call === 'write' ? Buffer.alloc(2 ** 25) : '', report))
          await new Promise(process.nextTick)
          storage.run('other', () => (${act}))
          await once(socket.resume(), 'close')
        }
      }`
      // `destroy` itself calls what waits for the end.
      t.is((await alike(t, script, ['"write"', act.includes('destroy') ? '"other"' : '"end"'])).net.moved, 4)
    },
    { skip: onWindows('the system takes the whole write') },
  )
}

test('a buffer that claims to be longer than it is sends no bytes of another connection', async (t) => {
  const script = async ({ pair, say, textOf }) => {
    const [[first, firstPeer], [second, secondPeer]] = [await pair(), await pair()]
    first.end('secret')
    second.end(Object.defineProperty(Buffer.from('a'), 'length', { value: 6 }))
    say(await textOf(firstPeer), await textOf(secondPeer))
  }
  t.is((await alike(t, script, ['"secret" "a"'])).net.moved, 4)
})

test(
  'a write of more parts than a system call takes ends after the ticks, so that an endless source starves nothing',
  async (t) => {
    const script = async ({ pair, say }) => {
      const [accepted, client] = await pair()
      client.resume()
      for (const parts of [1024, 1025]) {
        accepted.cork()
        for (let count = 1; count < parts; count++) accepted.write('a')
        const written = new Promise((resolve) => accepted.write('a', resolve))
        accepted.uncork()
        say(accepted.writableLength, await written)
      }
      accepted.end()
    }
    t.is((await alike(t, script, ['0 null', '1025 null'])).net.moved, 2)
  },
  { skip: onWindows('it takes any number') },
)

test(
  'an end, also behind a write of very many parts, finishes before an immediate destroys the socket',
  async (t) => {
    const script = async ({ once, pair, say }) => {
      const contexts = {
        immediate: (action) => setImmediate(action),
        timer: (action) => setTimeout(action, 1),
        client: (action, accepted, client) => (client.once('data', action), accepted.write('x')),
      }
      for (const [name, within] of Object.entries(contexts)) {
        for (const parts of [0, 1025]) {
          const [accepted, client] = await pair({ allowHalfOpen: true })
          const action = () => {
            accepted.cork()
            for (let count = 0; count < parts; count++) accepted.write('a')
            accepted.end()
            setImmediate(() => accepted.destroy())
          }
          within(action, accepted, client.resume())
          await once(accepted, 'close')
          say(name, parts, accepted.writableFinished)
          client.destroy()
        }
      }
    }
    const expected = ['immediate', 'timer', 'client'].flatMap((name) => [`"${name}" 0 true`, `"${name}" 1025 true`])
    await alike(t, script, expected)
  },
  { skip: unlessLinux("Node's poll waits on our poller") },
)

test(
  "keep-alive without a delay, or with one that is refused, has the system's",
  async (t) => {
    const script = async () => {
      const [fs, net, { once }] = [require('node:fs'), require('node:net'), require('node:events')]
      fs.writeFileSync('/proc/sys/net/ipv4/tcp_keepalive_time', '100')
      const server = net.createServer()
      await once(server.listen(9000, '127.0.0.1'), 'listening')
      for (const delay of [0, 86_400_000, 50_000]) {
        const client = net.connect(9000, '127.0.0.1')
        const [accepted] = await once(server, 'connection')
        const peer = accepted.setKeepAlive(true, delay).remotePort.toString(16).toUpperCase()
        const timer = new RegExp(`:2328 \\w+:${peer} 01 \\S+ 02:(\\w+)`).exec(fs.readFileSync('/proc/net/tcp'))
        console.log(Math.ceil(parseInt(timer?.[1], 16) / 1000) * 10)
        for (const socket of [client, accepted]) socket.destroy()
      }
      server.close()
    }
    for (const preload of [[], ['--require', 'uvium/register']]) {
      const flags = [...IN_OWN_NETWORK.flags, ...preload]
      t.deepEqual(await linesOf(script, { ...IN_OWN_NETWORK, flags }), ['100', '100', '50'])
    }
  },
  { skip: withoutNamespaces },
)

test(
  'a UDP socket that was inherited leaves what it has not delivered to the next process',
  async (t) => {
    const script = async ({ once, say }) => {
      const dgram = require('node:dgram')
      const [shared, sender] = [0, 0].map(() => dgram.createSocket('udp4'))
      await once(shared.bind(0, '127.0.0.1'), 'listening')
      const symbol = Object.getOwnPropertySymbols(shared).find(({ description }) => description === 'state symbol')
      const { handle } = shared[symbol]
      handle.recvStop()
      for (const text of 'abc')
        await new Promise((resolve) => sender.send(text, shared.address().port, '127.0.0.1', resolve))
      const heir = `const socket = dgram.createSocket('udp4').bind({ fd: 3 })
        socket.on('message', (text) => (console.log(String(text)), socket.close()))`
      const args = [...process.execArgv.slice(0, -2), '-e', heir]
      const options = { stdio: ['ignore', 'pipe', 'inherit', handle.fd], encoding: 'utf8', timeout: 10_000 }
      for (let count = 0; count < 2; count++)
        say(require('node:child_process').spawnSync(process.execPath, args, options).stdout)
      for (const socket of [shared, sender]) socket.close()
    }
    await alike(t, script, ['"a\\n"', '"b\\n"'])
  },
  { skip: onWindows('Node binds no descriptor') },
)
