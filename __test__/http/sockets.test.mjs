// What a program does to the socket of a connection on the engine.
import { alike, total } from '../support/alike.mjs'
import { onWindows } from '../support/platform.mjs'
import { test } from '../support/test.mjs'
import { onEngine } from './support.mjs'

test('a hand-over keeps its timeout, the order of its listeners, and what has been removed', async (t) => {
  const script = async ({ once, listen, talk, get, say }) => {
    const server = require('node:http').createServer().setTimeout(20_000)
    server.on('connection', (socket) => {
      socket.setTimeout(30_000).removeAllListeners('timeout')
      socket.on('close', () => say('close', socket.request.destroyed))
    })
    const client = talk(await listen(server), get('/', 'Expect: 100-continue\r\nContent-Length: 1\r\n'))
    const [request] = await once(server, 'request')
    say(request.socket.timeout, request.socket.listenerCount('timeout'))
    request.socket.request = request.on('aborted', () => say('aborted')).on('error', () => {})
    client.destroy()
    server.close()
  }
  await alike(t, script, ['30000 0', '"aborted"', '"close" true'])
})

test('a hand-over adds no listener to those that Node has', async (t) => {
  const script = async ({ once, listen, talk, get, say }) => {
    const server = require('node:http').createServer()
    const port = await listen(server)
    const heads = { request: get('/', 'Expect: 100-continue\r\n'), connect: 'CONNECT a:1 HTTP/1.1\r\n\r\n' }
    for (const [event, head] of Object.entries(heads)) {
      talk(port, head)
      const [{ socket }] = await once(server, event)
      say(['close', 'data', 'drain', 'end', 'error', 'timeout'].map((name) => socket.listenerCount(name)))
      socket.destroy()
    }
    server.close()
  }
  t.is(total((await alike(t, script)).http.handedBack), 2)
})

test("it goes on serving without its listeners for 'close'", async (t) => {
  const script = async ({ listen, talk, get, statuses, say }) => {
    const server = require('node:http').createServer((_, response) => response.end())
    server.on('connection', (socket) => socket.removeAllListeners('close'))
    say(statuses(await talk(await listen(server), get() + get('/', 'Connection: close\r\n')).until()))
    server.close()
  }
  await onEngine(t, script, ['"200,200"'])
})

test("the program's own traffic puts the keep-alive timeout off", async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const options = { keepAliveTimeout: 1, keepAliveTimeoutBuffer: 1000 }
    const server = require('node:http').createServer(options, ({ socket }, response) => {
      let left = 15
      const timer = setInterval(() => (left-- > 0 ? socket.write('.') : socket.end('!')), 100)
      socket.on('close', () => clearInterval(timer))
      response.end()
    })
    say((await talk(await listen(server), get()).until()).endsWith('!'))
    server.close()
  }
  await onEngine(t, script, ['true'])
})

test('a patch of setTimeout on an idle socket leaves its keep-alive timeout', async (t) => {
  const script = async ({ listen, talk, get, statuses, say }) => {
    const options = { keepAliveTimeout: 1, keepAliveTimeoutBuffer: 50 }
    const server = require('node:http').createServer(options, ({ socket }, response) => {
      response.end().on('close', () => (socket.setTimeout = () => say('called')))
    })
    say(statuses(await talk(await listen(server), get()).until()))
    server.close()
  }
  await onEngine(t, script, ['"200"'])
})

test('a body does not end after its listener has thrown, and its request times out', async (t) => {
  const script = async ({ listen, talk, get, statuses, say }) => {
    process.on('uncaughtException', ({ message }) => say(message))
    const options = { headersTimeout: 200, requestTimeout: 200, connectionsCheckingInterval: 10 }
    const server = require('node:http').createServer(options, (request, response) => {
      request.on('end', () => response.end()).on('error', () => {})
      request.on('data', () => require('node:assert').fail('lost'))
    })
    say(statuses(await talk(await listen(server), `${get('/', 'Content-Length: 2\r\n')}ab`).until()))
    server.close()
  }
  await onEngine(t, script, ['"lost"', '"408"'])
})

test('over TLS, the keep-alive timeout counts from the last of that traffic', async (t) => {
  const script = async ({ once, listen, get, say, tlsServer, tlsClient }) => {
    const options = { ...tlsServer, keepAliveTimeout: 1, keepAliveTimeoutBuffer: 1000 }
    const server = require('node:https').createServer(options, ({ socket }, response) => {
      response.end(() => setTimeout(write, 20))
      function write() {
        socket.write('.')
        // Timers fire in the order in which they are due, however late.
        setTimeout(() => say(socket.destroyed), 900)
        setTimeout(() => setImmediate(() => say(socket.destroyed)), 1800)
      }
    })
    const client = require('node:tls').connect({ ...tlsClient, host: '127.0.0.1', port: await listen(server) })
    client.resume().write(get())
    await once(client, 'close')
    server.close()
  }
  t.like(await alike(t, script, ['false', 'true']), { http: { moved: 1, handedBack: {} } })
})

test(
  'one that is sent to a child is let go of',
  async (t) => {
    const script = async ({ once, listen, talk, get, say }) => {
      const source = `process.once('message', (_, socket) => socket.end('from the child'))`
      const child = require('node:child_process').spawn(process.execPath, ['-e', source], { stdio: [0, 1, 2, 'ipc'] })
      const server = require('node:http').createServer(async ({ socket }, response) => {
        // Node 20 loses track of a parser that is freed while it runs.
        await new Promise(setImmediate)
        child.send('socket', socket)
        say(socket.parser, response.socket)
        socket.destroy = () => say('it is still tracked')
        server.closeAllConnections()
      })
      const client = talk(await listen(server), get())
      say(...(await Promise.all([client.until(), once(child, 'exit')])))
      server.close()
    }
    await alike(t, script, ['null null', '"from the child" [0,null]'])
  },
  { skip: onWindows('Wine cannot send a socket to another process') },
)

test('inspecting a request shows nothing of other connections', async (t) => {
  const script = async ({ once, listen, talk, get, say }) => {
    const server = require('node:http').createServer()
    const port = await listen(server)
    talk(port, get('/', 'Cookie: secret\r\n'))
    await once(server, 'request')
    talk(port, get())
    const [request] = await once(server, 'request')
    say(require('node:util').inspect(request, { depth: null }).includes('secret'))
    server.close().closeAllConnections()
  }
  await onEngine(t, script, ['false'])
})

test('a store that a handler enters does not reach the next request in the same read, unless in Node it does', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const storage = new (require('node:async_hooks').AsyncLocalStorage)()
    const server = require('node:http').createServer(({ url }, response) => {
      say(url, storage.getStore() ?? null)
      storage.enterWith(url)
      response.end()
    })
    await talk(await listen(server), get('/a') + get('/b', 'Connection: close\r\n')).until()
    server.close()
  }
  await onEngine(t, script)
})

test('one that is paused as it connects is still answered', async (t) => {
  const script = async ({ once, listen, talk, get, statuses, say, tlsServer, tlsClient }) => {
    const answer = (_, response) => response.end()
    const plain = require('node:http').createServer(answer)
    const port = await listen(plain.on('connection', (socket) => socket.pause()))
    say(statuses(await talk(port, get()).until(/\r\n\r\n/)))
    const secure = require('node:https').createServer({ ...tlsServer, pauseOnConnect: true }, answer)
    const client = require('node:tls').connect({ ...tlsClient, host: '127.0.0.1', port: await listen(secure) })
    client.write(get())
    say(statuses(`${await once(client, 'data')}`))
    for (const server of [plain, secure]) server.close()
  }
  t.like((await alike(t, script, ['"200"', '"200"'])).http, { moved: 3 })
})

test('an answer may wait for a later request that goes to Node', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const held = []
    const server = require('node:http').createServer(({ url }, response) => {
      if (held.unshift([url, response]) === 4) for (const [text, waiting] of held) waiting.end(`<${text}>`)
    })
    const requests = [get('/a'), get('/b'), get('/c', 'Expect: 100-continue\r\n'), get('/d', 'Connection: close\r\n')]
    say((await talk(await listen(server), requests.join('')).until()).match(/<.+?>|100 Continue/g).join())
    server.close()
  }
  t.is(total((await alike(t, script, ['"</a>,</b>,100 Continue,</c>,</d>"'])).http.handedBack), 1)
})

test('requests that wait on both sides of a hand-over are aborted in their order', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer((request, response) => {
      request.on('error', () => {}).on('aborted', () => say('aborted', request.url))
      response.on('close', () => say('close', request.url))
      if (request.url === '/d') server.close().closeAllConnections()
    })
    talk(await listen(server), get('/a') + get('/b') + get('/c', 'Expect: 100-continue\r\n') + get('/d'))
  }
  t.is(total((await alike(t, script)).http.handedBack), 1)
})

test('keepAliveTimeoutBuffer counts only on a Node that has it', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer(({ socket }, response) => {
      response.end().on('close', () => (say(socket.timeout), server.close()))
    })
    server.keepAliveTimeoutBuffer = 7
    talk(await listen(server), get())
  }
  await onEngine(t, script)
})

test('a request whose handler has thrown times out', async (t) => {
  const script = async ({ listen, talk, get, statuses, say }) => {
    process.on('uncaughtException', ({ message }) => say(message))
    const options = { headersTimeout: 200, requestTimeout: 200, connectionsCheckingInterval: 10 }
    const server = require('node:http').createServer(options, () => require('node:assert').fail('lost'))
    const client = talk(await listen(server), get()).setTimeout(10_000, () => client.destroy())
    say(statuses(await client.until()))
    server.close().closeAllConnections()
  }
  await onEngine(t, script, ['"lost"', '"408"'])
})

test('a store that a handler enters does not go to Node with the connection', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const storage = new (require('node:async_hooks').AsyncLocalStorage)()
    const server = require('node:http').createServer(({ url }, response) => {
      say(url, storage.getStore() ?? null)
      storage.enterWith(url)
      response.end(url)
    })
    const client = talk(await listen(server), get('/a') + get('/b', 'Expect: 100-continue\r\n'))
    await client.until(/\/b$/)
    await client.end(get('/c')).until()
    server.close()
  }
  t.is(total((await alike(t, script)).http.handedBack), 1)
})

test("a listener for 'readable' that is added later gets the input too", async (t) => {
  const script = async ({ once, listen, talk, get, say }) => {
    const server = require('node:http').createServer((_, response) => response.end())
    const client = talk(await listen(server), get('/a'))
    const [{ socket }] = await once(server, 'request')
    await client.until(/\r\n\r\n/)
    let text = ''
    socket.on('readable', () => (text += socket.read() ?? ''))
    await client.end(get('/b')).until()
    say(text === get('/b'))
    server.close()
  }
  await onEngine(t, script, ['true'])
})

test("a body that Node's parser reads does not end after its listener has thrown", async (t) => {
  const script = async ({ listen, talk, get, statuses, say }) => {
    process.on('uncaughtException', ({ message }) => say(message))
    const options = { headersTimeout: 200, requestTimeout: 200, connectionsCheckingInterval: 10 }
    const server = require('node:http').createServer(options, (request, response) => {
      request.on('end', () => response.end()).on('error', () => {})
      request.on('data', () => require('node:assert').fail('lost'))
    })
    const port = await listen(server)
    const chunked = `${get('/', 'Transfer-Encoding: chunked\r\n')}2;a\r\nab\r\n0\r\n\r\n`
    for (const text of [chunked, `${get('http://a/', 'Content-Length: 2\r\n')}ab`])
      say(statuses(await talk(port, text).until(/\r\n\r\n/)))
    server.close()
  }
  t.is(total((await alike(t, script, ['"lost"', '"408"', '"lost"', '"408"'])).http.handedBack), 2)
})

test('a response that has given up its socket does not close with that', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer(({ socket }, response) => {
      response.on('close', () => say('response')).detachSocket(socket)
      socket.on('close', () => setImmediate(() => (say(response.destroyed), server.close()))).destroy()
    })
    talk(await listen(server), get())
  }
  await onEngine(t, script, ['false'])
})

test("'request.start' shows who has the socket on both sides of a hand-over", async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const start = require('node:diagnostics_channel').channel('http.server.request.start')
    const look = ({ request, socket }) => say(request.url, socket._httpMessage?.req.url ?? null)
    start.subscribe(look)
    const held = []
    const server = require('node:http').createServer((_, response) => {
      if (held.push(response) === 2) for (const waiting of held) waiting.end()
    })
    await talk(await listen(server), get('/a') + get('/b', 'Expect: 100-continue\r\nConnection: close\r\n')).until()
    start.unsubscribe(look)
    say(start.hasSubscribers)
    server.close()
  }
  t.is(total((await alike(t, script, ['"/a" null', '"/b" "/a"', 'false'])).http.handedBack), 1)
})

test("'upgrade' has the store that it has in Node", async (t) => {
  const script = async ({ once, listen, talk, get, say }) => {
    const storage = new (require('node:async_hooks').AsyncLocalStorage)()
    const server = require('node:http').createServer((_, response) => {
      say('request', storage.getStore() ?? null)
      storage.enterWith('request')
      response.end()
    })
    server.on('upgrade', (_, socket) => {
      say('upgrade', storage.getStore() ?? null)
      socket.on('data', () => (say('data', storage.getStore() ?? null), socket.destroy())).write('switched')
    })
    const port = await storage.run('listen', listen, server)
    for (const add of ['on', 'prependListener']) {
      server[add]('connection', () => storage.enterWith(add))
      for (const before of ['', get()]) {
        const client = talk(port, before + get('/', 'Connection: upgrade\r\nUpgrade: echo\r\n'))
        await client.until(/switched/)
        await once(client.end('bye'), 'close')
      }
    }
    server.close()
  }
  await onEngine(t, script)
})

test("a program may wrap the server's listeners, and call them without a `this`, also after a hand-over", async (t) => {
  const script = async ({ once, listen, talk, get, statuses, say }, event) => {
    const server = require('node:http').createServer((request, response) => response.end(request.url))
    server.on('connection', (socket) => {
      const listener = socket.listeners(event).at(-1)
      socket.off(event, listener).on(event, (chunk) => listener(chunk))
    })
    const client = talk(await listen(server))
    const [socket] = await once(server, 'connection')
    for (const [path, headers] of [['/a'], ['/b', 'Expect: 100-continue\r\n'], ['/c']]) {
      client.write(get(path, headers))
      await client.until(new RegExp(`${path}$`))
    }
    client.end()
    await once(socket, 'close')
    say(statuses(await client.until()))
    server.close()
  }
  for (const event of ['data', 'end', 'close']) {
    t.is((await alike(t, script, ['"200,100,200,200"'], { args: [event] })).http.moved, 2)
  }
})

test('a socket may be given input, another default encoding, or no server', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer((request, response) => {
      request.socket.setDefaultEncoding('latin1').server = undefined
      response.end(`é${request.url}`)
    })
    server.on('connection', (socket) => socket.emit('data', new TextEncoder().encode(get('/given'))))
    const client = talk(await listen(server))
    await client.until(/given$/)
    client.write(get('/sent'))
    say((await client.until(/sent$/)).match(/.{0,2}\/(given|sent)/g))
    client.destroy()
    server.close()
  }
  await alike(t, script, ['["é/given","é/sent"]'])
})

test("a request that nobody has read has 'close' for a listener that comes a tick after the response's end", async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer((request, response) => {
      response.end().on('finish', () => process.nextTick(() => request.on('close', () => say('close'))))
    })
    await talk(await listen(server), get('/', 'Connection: close\r\n')).until()
    server.close()
  }
  await alike(t, script, ['"close"'])
})

test("a second 'finish' on a response does not cost the next its answer", async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    let earlier
    const server = require('node:http').createServer((request, response) => {
      try {
        earlier?.emit('finish')
      } catch {
        // Node fails an assertion.
      }
      earlier = response.end(request.url)
    })
    const client = talk(await listen(server), get('/first'))
    await client.until(/first$/)
    client.end(get('/second'))
    say((await client.until()).match(/first|second/g))
    server.close()
  }
  t.is((await alike(t, script, ['["first","second"]'])).http.moved, 2)
})

test('a client that has ended its side gets the answer to a body that is read late, after a look at the handle', async (t) => {
  const script = async ({ once, listen, talk, get, say }) => {
    const server = require('node:http').createServer()
    const port = await listen(server)
    server.on('request', ({ socket }) => say(typeof socket._handle.fd))
    const client = talk(port, get('/', 'Content-Length: 140000\r\n') + 'a'.repeat(140_000)).end()
    const [request, response] = await once(server, 'request')
    for (let turn = 0; turn < 10; turn++) await new Promise(setImmediate)
    let size = 0
    request.on('data', ({ length }) => (size += length)).on('end', () => response.end(`${size}`))
    say((await client.until()).split('\r\n').at(-1))
    server.close()
  }
  await alike(t, script, ['"number"', '"140000"'])
})

test('a handle that has been looked at can serve a new socket after an upgrade', async (t) => {
  const script = async ({ once, listen, talk, get, textOf, say }) => {
    const server = require('node:http').createServer((request, response) => response.end(typeof request.socket._handle))
    const client = talk(await listen(server), get())
    await client.until(/object/)
    client.write(get('/', 'Connection: upgrade\r\nUpgrade: other\r\n'))
    const [, socket] = await once(server, 'upgrade')
    const next = new (require('node:net').Socket)({ handle: socket._handle })
    client.end('hello')
    say(await textOf(next))
    process.exit()
  }
  await alike(t, script, ['"hello"'])
})

test("with the program's own listener for 'data', a pause does not hide that the client has gone", async (t) => {
  const script = async ({ once, listen, talk, get, say }) => {
    const server = require('node:http').createServer({ highWaterMark: 100 })
    const port = await listen(server.on('connection', (socket) => socket.on('data', () => {})))
    for (const first of [get(), get('/', 'Content-Length: 1000\r\n') + 'x'.repeat(200)]) {
      const client = talk(port, first)
      const [request, response] = await once(server, 'request')
      await new Promise(setImmediate)
      if (request.complete) request.socket.pause()
      client.destroy()
      await once(response, 'close')
      say(request.complete)
    }
    server.close()
  }
  await onEngine(t, script, ['true', 'false'])
})

test("with the program's own listener for 'data', ticks wait until all of a read has been parsed", async (t) => {
  const script = async ({ listen, talk, get, statuses, say }) => {
    process.on('uncaughtException', ({ message }) => say(message))
    const server = require('node:http').createServer((request, response) => {
      process.nextTick(() => {
        throw new Error(`complete: ${request.complete}`)
      })
      request.resume().on('end', () => response.end())
    })
    const port = await listen(server.on('connection', (socket) => socket.once('data', () => {})))
    const client = talk(port, `${get('/', 'Content-Length: 2\r\n')}hi`)
    await client.until(/200/)
    client.write(`${get('/', 'Content-Length: 2\r\nConnection: close\r\n')}hi`)
    say(statuses(await client.until()))
    server.close()
  }
  await onEngine(t, script, ['"complete: true"', '"complete: true"', '"200,200"'])
})

test("Node's parser goes on reading a socket as a stream if the program has once listened to it", async (t) => {
  const script = async ({ once, listen, talk, get, say }) => {
    const server = require('node:http').createServer((_, response) => response.end())
    const client = talk(await listen(server.on('connection', (socket) => socket.once('data', () => {}))), get())
    await client.until(/200/)
    client.write(get('/', 'Expect: 100-continue\r\n'))
    const [{ socket }] = await once(server, 'request')
    say(socket.listenerCount('pause'))
    server.close().closeAllConnections()
  }
  t.is(total((await alike(t, script, ['0'])).http.handedBack), 1)
})

test("a pause holds after the program's own listener for 'data' has gone", async (t) => {
  const script = async ({ once, listen, talk, get, say, textOf }) => {
    const server = require('node:http').createServer((request, response) => {
      if (request.url === '/first') request.socket.pause()
      else response.end()
    })
    const port = await listen(server.on('connection', (socket) => socket.once('data', () => {})))
    const client = talk(port, get('/first', 'Content-Length: 4\r\nConnection: close\r\n'))
    const [request, response] = await once(server, 'request')
    await new Promise(setImmediate)
    client.write('body')
    await talk(port, get('/other', 'Connection: close\r\n')).until()
    say(request.readableLength, await textOf(request))
    response.end()
    await client.until()
    server.close()
  }
  await onEngine(t, script, ['0 "body"'])
})

test('a keep-alive timeout that has been survived does not come again in the next request', async (t) => {
  const script = async ({ once, listen, talk, get, say }) => {
    const server = require('node:http').createServer({ keepAliveTimeout: 1, keepAliveTimeoutBuffer: 0 })
    const client = talk(await listen(server), get())
    const [request, response] = await once(server, 'request')
    request.setTimeout(20_000)
    response.end()
    const [{ timeout }] = await once(server, 'timeout')
    client.write(get())
    const [, second] = await once(server, 'request')
    second.on('timeout', () => say('timeout'))
    await new Promise(setImmediate)
    // Timers of one duration fire in their order.
    await new Promise((resolve) => setTimeout(resolve, timeout))
    say(second.socket.timeout)
    server.close().closeAllConnections()
  }
  await onEngine(t, script, ['0'])
})

test("a pipelined response closes after the socket's listeners that its handler has added", async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer((request, response) => {
      if (request.url === '/first') return response.end()
      request.socket.on('close', () => say('socket'))
      response.on('close', () => say('response'))
    })
    const client = talk(await listen(server), get('/first') + get('/second'))
    await client.until(/200/)
    client.destroy()
    server.close()
  }
  await onEngine(t, script, ['"socket"', '"response"'])
})

test("each upgrade's empty head has memory of its own", async (t) => {
  const script = async ({ once, listen, talk, get, say }) => {
    const server = require('node:http').createServer()
    const port = await listen(server)
    const memories = new Set()
    for (let count = 0; count < 2; count++) {
      talk(port, get('/', 'Connection: upgrade\r\nUpgrade: other\r\n'))
      const [, socket, head] = await once(server, 'upgrade')
      memories.add(head.buffer)
      socket.destroy()
    }
    say(memories.size)
    server.close()
  }
  await onEngine(t, script, ['2'])
})
