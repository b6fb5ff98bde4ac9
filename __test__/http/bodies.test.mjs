// No body is lost, whichever side is slow.
import { alike } from '../support/alike.mjs'
import { test } from '../support/test.mjs'
import { onEngine } from './support.mjs'

test('an upload that is answered early is still stored whole', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer((request, response) => {
      let length = 0
      const slow = new (require('node:stream').Writable)({
        write: (chunk, _encoding, done) => setImmediate(done, null, (length += chunk.length)),
      })
      request.pipe(slow).on('finish', () => (say(length), server.close(), client.destroy()))
      response.writeHead(202).end()
    })
    const client = talk(await listen(server), get('/', 'Content-Length: 3000000\r\n') + 'x'.repeat(3e6))
  }
  await onEngine(t, script, ['3000000'])
})

test('a paused body stops the client, and is all there later', async (t) => {
  const script = async ({ listen, talk, get, once, say, textOf }) => {
    const server = require('node:http').createServer()
    const client = talk(await listen(server), get('/', 'Content-Length: 30000000\r\n') + 'x'.repeat(3e7))
    const [request, response] = await once(server, 'request')
    if (!request.socket.isPaused()) await once(request.socket, 'pause')
    for (let round = 0; round < 50; round++) await new Promise(setImmediate)
    say(request.readableLength < 3e5, client.writableLength > 0, (await textOf(request)).length)
    response.end(() => (client.destroy(), server.close()))
  }
  await onEngine(t, script, ['true true 30000000'])
})

test("an unread body stops the client after a listener for the socket's 'data' has come and gone", async (t) => {
  const script = async ({ listen, talk, get, once, say, textOf }) => {
    const server = require('node:http').createServer((request) => request.socket.once('data', () => {}))
    const client = talk(await listen(server), get('/', 'Content-Length: 30000000\r\n') + 'x'.repeat(3e7))
    const [request, response] = await once(server, 'request')
    for (let round = 0; round < 200; round++) await new Promise(setImmediate)
    say(request.readableLength < 3e5, (await textOf(request)).length)
    response.end(() => (client.destroy(), server.close()))
  }
  await onEngine(t, script, ['true 30000000'])
})

test('a tick that throws in a later body of a connection that went to Node is the only uncaught exception', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer((request, response) => {
      if (request.url === '/first') return request.resume().on('end', () => response.end())
      request.on('data', () => process.nextTick(() => require('node:assert').fail('own')))
    })
    process.on('uncaughtException', ({ message }) => (say(message), client.destroy(), server.close()))
    const client = talk(await listen(server), `${get('/first', 'Expect: 100-continue\r\nContent-Length: 1\r\n')}a`)
    await client.until(/200 OK/)
    client.write(`${get('/second', 'Content-Length: 1\r\n')}a`)
  }
  await alike(t, script, ['"own"'])
})

test("a streamed response waits for 'drain', and arrives in order", async (t) => {
  const script = async ({ listen, once, say, textOf }) => {
    const http = require('node:http')
    const pieces = Array.from({ length: 300 }, (_, index) => `${index}é`.repeat(10_000))
    let waits = 0
    const server = http.createServer(async (_request, response) => {
      for (const piece of pieces) if (!response.write(piece) && ++waits) await once(response, 'drain')
      response.end()
    })
    const [response] = await once(http.get({ host: '127.0.0.1', port: await listen(server), agent: false }), 'response')
    say((await textOf(response)) === pieces.join(''), waits > 0)
    server.close()
  }
  await onEngine(t, script, ['true true'])
})

test('small responses that the kernel takes only in part arrive whole', async (t) => {
  const script = async ({ listen, get, once, say, textOf }) => {
    const bodyOf = (index) => `<${index}é`.padEnd(1000 + (index % 7), '.')
    let count = 0
    const server = require('node:http').createServer((_request, response) => response.end(bodyOf(count++)))
    const client = require('node:net').connect(await listen(server), '127.0.0.1')
    const [socket] = await once(server, 'connection')
    // One at a time, so that each has the socket at once, until the kernel is full.
    while (socket.writableLength === 0) {
      client.write(get())
      await once(server, 'request')
      await new Promise(setImmediate)
    }
    client.write(get('/', 'Connection: close\r\n'))
    const bodies = (await textOf(client)).split(/HTTP\/1.1 200[^]*?\r\n\r\n/).slice(1)
    say(
      bodies.length === count,
      bodies.every((body, index) => body === bodyOf(index)),
    )
    server.close()
  }
  await onEngine(t, script, ['true true'])
})

test('close lets pipelined requests that have been read finish', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer((request, response) => {
      if (request.url === '/b') setImmediate(() => server.close(() => say('closed')))
      setImmediate(() => setImmediate(() => response.end(`<${request.url}>`)))
    })
    const text = await talk(await listen(server), get('/a') + get('/b', 'Connection: close\r\n')).until()
    process.on('exit', () => say(text.match(/<.*?>/g)))
  }
  await onEngine(t, script, ['"closed"', '["</a>","</b>"]'])
})

test('a response has left before the process signals itself', async (t) => {
  const script = async ({ talk, get, once, say }) => {
    const source = `const server = require('http').createServer((_, response) => {
      response.end('sent'); process.kill(process.pid, 'SIGKILL') }).listen(0, '127.0.0.1', () => console.log(server.address().port + ''))`
    const flags = process.execArgv.slice(0, process.execArgv.indexOf('-e'))
    const child = require('node:child_process').spawn(process.execPath, [...flags, '-e', source])
    const [port] = await once(child.stdout, 'data')
    say((await talk(Number(`${port}`), get()).until()).endsWith('sent'))
  }
  await alike(t, script, ['true'])
})

/** The client's last records come in one read with its end, and the first of them pauses the socket. */
async function uploadAndEnd({ once, listen, get, say, tlsServer, tlsClient }, isWatched) {
  const server = require('node:https').createServer({ ...tlsServer, highWaterMark: 1000 })
  server.httpAllowHalfOpen = true
  server.on('clientError', ({ code }, socket) => (say(code), socket.destroy()))
  const client = require('node:tls').connect({ ...tlsClient, host: '127.0.0.1', port: await listen(server) })
  const [[socket]] = await Promise.all([once(server, 'secureConnection'), once(client, 'secureConnect')])
  socket.allowHalfOpen = true
  if (isWatched) socket.on('data', () => {})
  client.resume().end(get('/', 'Content-Length: 40000\r\n') + 'x'.repeat(40_000))
  const [request, response] = await once(server, 'request')
  await new Promise(setImmediate)
  say(request.readableLength)
  let length = 0
  await once(
    request.on('data', (chunk) => (length += chunk.length)),
    'end',
  )
  say(length)
  response.end()
  server.close().closeAllConnections()
}

test('a paused request takes as much of what TLS has decrypted as on Node', async (t) => {
  t.like((await alike(t, uploadAndEnd, undefined, { args: [false] })).http, { moved: 1, handedBack: {} })
})

test("a socket's end does not overtake the input that it has buffered", async (t) => {
  t.like((await alike(t, uploadAndEnd, undefined, { args: [true] })).http, { moved: 1, handedBack: {} })
})

test('chunks with extensions are not read line by line, and end where they do on Node', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer((request, response) => {
      const pieces = []
      request.on('data', (piece) => pieces.push(piece))
      request.on('end', () => (say(pieces.length < 20, pieces.join('').length, request.trailers), response.end()))
    })
    const data = '\n\n0\r\n\r\n'.repeat(1000)
    const chunk = (extension) => `0${data.length.toString(16).toUpperCase()}${extension}\r\n${data}\r\n`
    const head = get('/', 'Transfer-Encoding: chunked\r\n')
    const bodies = [`${chunk(';a=1')}${chunk('')}0\r\n\r\n`, `${chunk('')}${chunk(';b')}00\r\nFace: 1\r\n\r\n`]
    const client = talk(await listen(server), head + bodies[0] + head + bodies[1] + get())
    await client.until(/(200 OK[^]*){3}/)
    server.close()
  }
  const { http } = await alike(t, script, ['true 14000 {}', 'true 14000 {"face":"1"}', 'true 0 {}'])
  t.deepEqual(Object.values(http.handedBack), [2])
})

test('a body that has arrived is whole, although its response is destroyed at the first piece', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer((request, response) => {
      let text = ''
      request.on('data', (chunk) => ((text += chunk), response.destroy()))
      request.on('error', ({ code }) => say(code)).on('end', () => say(text))
    })
    await talk(
      await listen(server),
      `${get('/', 'Transfer-Encoding: chunked\r\n')}1\r\na\r\n1\r\nb\r\n0\r\n\r\n`,
    ).until()
    server.close()
  }
  await onEngine(t, script, ['"ab"'])
})

test('after a destroy, a body gets as many of the TLS records of its read as on Node', async (t) => {
  const script = async ({ once, listen, get, say, tlsServer, tlsClient }) => {
    const server = require('node:https').createServer(tlsServer, (request, response) => {
      let length = 0
      request.on('data', (chunk) => (length += chunk.length)).on('error', ({ code }) => say(code))
      request.on('close', () => (say(length, request.complete), server.close()))
      response.destroy()
    })
    const client = require('node:tls').connect({ ...tlsClient, host: '127.0.0.1', port: await listen(server) })
    await Promise.all([once(server, 'secureConnection'), once(client, 'secureConnect')])
    client.on('error', () => {}).resume()
    client.write(get('/', 'Content-Length: 40000\r\n') + 'x'.repeat(40_000))
  }
  t.like((await alike(t, script)).http, { moved: 1, handedBack: {} })
})

test('an empty Buffer counts as a body where none is allowed', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer({ rejectNonStandardBodyWrites: true }, (_, response) => {
      try {
        response.writeHead(204).end(Buffer.alloc(0))
      } catch ({ code }) {
        say(code)
        response.end()
      }
    })
    await talk(await listen(server), get('/', 'Connection: close\r\n')).until()
    server.close()
  }
  await onEngine(t, script, ['"ERR_HTTP_BODY_NOT_ALLOWED"'])
})

test('a change to rawHeaders shows in the headers only where it does on Node', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer((request, response) => {
      request.rawHeaders[3] = 'redacted'
      say(request.headers.authorization)
      response.end()
    })
    const last = 'GET / HTTP/1.0\r\nHost: a\r\nAuthorization: old\r\n\r\n'
    await talk(await listen(server), get('/', 'Authorization: secret\r\n') + last).until()
    server.close()
  }
  await onEngine(t, script)
})

test("over TLS, a slowly read body holds the client back although the program listens to the socket's input", async (t) => {
  const script = async ({ once, listen, get, say, tlsServer, tlsClient }) => {
    const server = require('node:https').createServer(tlsServer)
    server.on('secureConnection', (socket) => socket.on('data', () => {}))
    const client = require('node:tls').connect({ ...tlsClient, host: '127.0.0.1', port: await listen(server) })
    client.resume().write(get('/', 'Content-Length: 8000000\r\nConnection: close\r\n') + 'x'.repeat(8e6))
    const [request, response] = await once(server, 'request')
    let [most, length] = [0, 0]
    request.on('data', (chunk) => {
      length += chunk.length
      most = Math.max(most, request.pause().socket.readableLength)
      setImmediate(() => setImmediate(() => request.resume()))
    })
    await once(request, 'end')
    say(length, most < 3e5)
    response.end()
    server.close()
  }
  t.like((await alike(t, script, ['8000000 true'])).http, { moved: 1, handedBack: {} })
})
