// What a slow, silent or greedy client can cost.
import { alike } from '../support/alike.mjs'
import { isEmulated } from '../support/platform.mjs'
import { test } from '../support/test.mjs'
import { onEngine } from './support.mjs'

test('a slow head and a slow body get 408, and a slow handler does not', async (t) => {
  const script = async ({ listen, talk, get, statuses, say }, timeout) => {
    const limits = { headersTimeout: timeout, requestTimeout: 2 * timeout, connectionsCheckingInterval: 10 }
    let held
    const server = require('node:http').createServer(limits, (request, response) => {
      if (request.url === '/held') held = response
      else request.resume().on('end', () => response.end())
    })
    const port = await listen(server)
    const patient = talk(port, get('/held', 'Connection: close\r\n'))
    const trickling = talk(port, `${get()}GET / HTTP/1.1\r\nHost: a`)
    const drip = setInterval(() => trickling.write('a'), 5)
    const clients = [talk(port), trickling, talk(port, `${get('/', 'Content-Length: 2\r\n')}x`)]
    for (const client of clients) say(statuses(await client.until()))
    clearInterval(drip)
    held.end()
    say(statuses(await patient.until()))
    server.close()
  }
  await onEngine(t, script, ['"408"', '"200,408"', '"408"', '"200"'], { args: [isEmulated ? 3000 : 150] })
})

test('an idle connection ends after the keep-alive timeout, which a request puts off', async (t) => {
  const script = async ({ listen, talk, get, statuses, say }) => {
    const server = require('node:http').createServer({ keepAliveTimeout: 20 }, (request, response) => {
      // Past the timeout, and the second that Node adds to it.
      setTimeout(() => response.end(request.url), request.url === '/slow' ? 1100 : 0)
    })
    server.on('timeout', (socket) => (say('timeout', socket.timeout), socket.destroy()))
    const client = talk(await listen(server), get('/first'))
    await client.until(/first/)
    client.write(get('/slow'))
    say(statuses(await client.until()))
    server.close()
  }
  await onEngine(t, script, ['"timeout" 1020', '"200,200"'])
})

test('closeAllConnections finds those that are left, whichever have gone before', async (t) => {
  const script = async ({ listen, talk, get, once, say }) => {
    const server = require('node:http').createServer()
    const port = await listen(server)
    const [clients, sockets] = [[], []]
    for (const gone of [[], [], [], [], [], [0, 5], [], [4, 2], []]) {
      clients.push(talk(port, get()))
      sockets.push((await once(server, 'request'))[0].socket)
      for (const index of gone) await once(sockets[index].destroy(), 'close')
    }
    const open = () => sockets.filter((socket) => !socket.destroyed).length
    say(open())
    server.closeAllConnections()
    say(open())
    await Promise.all(clients.map((client) => client.until()))
    server.close()
  }
  await onEngine(t, script, ['5', '0'])
})

test('closeIdleConnections spares a request under way, and closeAllConnections does not', async (t) => {
  const script = async ({ listen, talk, get, once, say }) => {
    const server = require('node:http').createServer((request, response) => request.url === '/' && response.end('done'))
    const port = await listen(server)
    const [idle, half] = [talk(port, get()), talk(port, `${get()}GET /`)]
    await Promise.all([idle.until(/done/), half.until(/done/)])
    const busy = talk(port, get('/busy'))
    const [request] = await once(server, 'request')
    server.closeIdleConnections()
    await idle.until()
    say(await new Promise((resolve) => server.getConnections((_error, count) => resolve(count))))
    request.on('error', ({ code }) => say(code))
    server.closeAllConnections()
    await Promise.all([half.until(), busy.until()])
    server.close()
  }
  await onEngine(t, script, ['2', '"ECONNRESET"'])
})

test('a connection is not idle while its handler runs', async (t) => {
  const script = async ({ listen, talk, get, statuses, say }) => {
    const server = require('node:http').createServer((_request, response) => {
      response.end()
      server.close()
    })
    say(statuses(await talk(await listen(server), get() + get('/', 'Connection: close\r\n')).until()))
  }
  await onEngine(t, script, ['"200,200"'])
})

test('too large a head, too many headers and too long a chunk extension get what they get from Node', async (t) => {
  const script = async ({ listen, talk, get, statuses, say }) => {
    const server = require('node:http').createServer((request, response) => {
      request.resume().on('end', () => response.end(`<${Object.keys(request.headers).length}>`))
    })
    server.maxHeadersCount = 5
    const port = await listen(server)
    const many = Array.from({ length: 20 }, (_, index) => `H${index}: a\r\n`).join('')
    for (const text of [
      get('/', `A: ${'a'.repeat(17_000)}\r\n`),
      get('/', `Connection: close\r\n${many}`),
      `${get('/', 'Transfer-Encoding: chunked\r\n')}1;${'a'.repeat(17_000)}\r\n`,
    ]) {
      const answer = await talk(port, text).until()
      say(statuses(answer), answer.match(/<\d+>/))
    }
    server.close()
  }
  t.is((await alike(t, script)).http.moved, 4)
})

test('a client that pipelines and never reads is paused, while others are served', async (t) => {
  const script = async ({ listen, talk, get, once, say }) => {
    let [served, sent] = [0, 0]
    const server = require('node:http').createServer((request, response) => {
      if (request.url === '/other') return response.end('other')
      served++
      response.end(Buffer.alloc(4096))
    })
    const port = await listen(server)
    const greedy = require('node:net').connect(port, '127.0.0.1')
    const [socket] = await once(server, 'connection')
    const paused = once(socket, 'pause')
    for (; sent < 100_000; sent += 1000) greedy.write(get().repeat(1000))
    await paused
    const other = talk(port)
    for (let round = 1; round <= 50; round++) {
      other.write(get('/other'))
      await other.until({ test: (text) => text.split('other').length > round })
    }
    say(served < sent / 4)
    for (const end of [greedy, other]) end.destroy()
    server.close()
  }
  await onEngine(t, script, ['true'])
})

test('pipelined requests that get no answer stop the reading, and it goes on with the answers', async (t) => {
  const script = async ({ listen, talk, get, statuses, say }) => {
    const waiting = []
    let isHolding = true
    const server = require('node:http').createServer((request, response) => {
      if (isHolding) waiting.push(response)
      else response.end()
      if (waiting.length === 1000) setImmediate(release)
    })
    function release() {
      isHolding = false
      for (const response of waiting.splice(0)) response.end()
    }
    const client = talk(await listen(server), get().repeat(9999) + get('/', 'Connection: close\r\n'))
    say(statuses(await client.until()).split(',').length)
    server.close()
  }
  await onEngine(t, script, ['10000'])
})

test("a user's text never becomes a second header", async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const text = 'a\r\nInjected: yes'
    const server = require('node:http').createServer((_request, response) => {
      for (const attempt of [
        () => response.setHeader('A', text),
        () => response.setHeader(text, 'a'),
        () => response.addTrailers({ A: text }),
        () => Object.assign(response, { statusMessage: text }).end('body'),
      ]) {
        try {
          attempt()
        } catch ({ code }) {
          say(code)
        }
      }
      Object.assign(response, { statusMessage: 'Fine' }).end('body')
    })
    say(/Injected/.test(await talk(await listen(server), get('/', 'Connection: close\r\n')).until()))
    server.close()
  }
  const invalid = '"ERR_INVALID_CHAR"'
  await onEngine(t, script, [invalid, '"ERR_INVALID_HTTP_TOKEN"', invalid, invalid, 'false'])
})

test('neither a line break after a request, nor a whole request behind an unanswered one, is timed', async (t) => {
  const script = async ({ once, listen, talk, get, statuses, say }, timeout) => {
    const limits = { headersTimeout: timeout, requestTimeout: timeout, connectionsCheckingInterval: 10 }
    const held = []
    const server = require('node:http').createServer(limits, ({ url }, response) =>
      url === '/held' ? held.push(response) : response.end(),
    )
    const port = await listen(server)
    const clients = []
    for (const rest of ['\r\n', 'OPTIONS * HTTP/1.1\r\nHost: a\r\n\r\n']) {
      clients.push(talk(port, get('/held') + rest))
      await once(server, 'request')
    }
    // This one began later, so the others have had their time when it is refused.
    say(statuses(await talk(port, 'GET').until()))
    for (const response of held) response.end()
    say(statuses(await clients[0].until(/\r\n\r\n/)), statuses(await clients[1].until(/\r\n\r\n[^]+\r\n\r\n/)))
    await once(server.close(), 'close')
  }
  await alike(t, script, ['"408"', '"200" "200,200"'], { args: [isEmulated ? 3000 : 300] })
})

test('the timeout of a request that has gone to Node is reported once', async (t) => {
  const script = async ({ once, listen, talk, get, say }, timeout) => {
    const limits = { headersTimeout: timeout, requestTimeout: timeout, connectionsCheckingInterval: 10 }
    const [server, late] = [require('node:http').createServer(limits, () => {}), []]
    server.on('clientError', (_, socket) => late.push(socket.remotePort))
    const port = await listen(server)
    for (const text of [get('/', 'Expect: 100-continue\r\nContent-Length: 1\r\n'), 'GET']) {
      const client = talk(port, text)
      await once(client, 'connect')
      while (!late.includes(client.localPort)) await once(server, 'clientError')
    }
    say(late.length)
    server.close().closeAllConnections()
  }
  await alike(t, script, ['2'], { args: [isEmulated ? 3000 : 100] })
})

test('a connection that has gone to Node does not keep the request at which it went', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    let first
    const server = require('node:http').createServer((request, response) => {
      first ??= new WeakRef(request)
      response.end(request.url)
    })
    const client = talk(await listen(server), get('/a', 'Expect: 100-continue\r\n'))
    await client.until(/\/a$/)
    client.write(get('/b'))
    await client.until(/\/b$/)
    globalThis.gc()
    say(first.deref() === undefined)
    server.close()
  }
  t.like((await alike(t, script, ['true'], { flags: ['--expose-gc'] })).http, { moved: 2 })
})

test('a socket that was upgraded before an answer is not kept once it has closed', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    let held, upgraded
    const server = require('node:http').createServer({ keepAliveTimeout: 60_000 }, (_, response) => (held = response))
    server.on('upgrade', (_, socket) => {
      upgraded = new WeakRef(socket)
      held.end(socket.destroy.bind(socket))
      held = undefined
    })
    await talk(await listen(server), get() + get('/', 'Connection: upgrade\r\nUpgrade: x\r\n')).until()
    await new Promise(setImmediate)
    globalThis.gc()
    say(upgraded.deref() === undefined)
    server.close()
  }
  await onEngine(t, script, ['true'], { flags: ['--expose-gc'] })
})

test('a connection that has gone to Node does not keep the input that went with it', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer((request, response) => {
      request.resume().on('end', () => response.end())
    })
    const port = await listen(server)
    const upload = get('http://a/', 'Content-Length: 50000\r\n') + 'x'.repeat(50_000)
    const usedAfter = async (count) => {
      for (let index = 0; index < count; index++) await talk(port, upload).until(/200 OK/)
      // The second waits until the first has freed its buffers.
      globalThis.gc()
      globalThis.gc()
      return process.memoryUsage().arrayBuffers
    }
    const before = await usedAfter(1)
    say((await usedAfter(20)) - before < 250_000)
    server.close()
  }
  t.deepEqual(Object.values((await alike(t, script, ['true'], { flags: ['--expose-gc'] })).http.handedBack), [21])
})

test("a timeout is one 'clientError', although its socket is destroyed with it", async (t) => {
  const script = async ({ listen, talk, say }) => {
    const server = require('node:http').createServer({ headersTimeout: 20, connectionsCheckingInterval: 10 })
    server.on('clientError', (error, socket) => (say(error.code), socket.destroy(error)))
    await talk(await listen(server), 'GET').until()
    server.close()
  }
  await onEngine(t, script, ['"ERR_HTTP_REQUEST_TIMEOUT"'])
})
