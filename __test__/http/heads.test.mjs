// The engine's short ways through Node's header methods, against those methods. A server of node:http never takes them.
import { deepStrictEqual } from 'node:assert'
import { once } from 'node:events'
import nodeHttp from 'node:http'
import { connect } from 'node:net'
import fc from 'fast-check'
import http from 'uvium/http'
import { isWine } from '../support/platform.mjs'
import { LOOPBACK } from '../support/sockets.mjs'
import { test } from '../support/test.mjs'
import { oneOf, weighted } from './generators.mjs'
import { onEngine } from './support.mjs'

const mostly = (usual, rare) => weighted([8, usual], [1, rare])

const NAME = mostly(
  oneOf('Content-Type', 'content-type', 'X-A', 'x-a', 'Content-Length', 'content-length', 'Set-Cookie', 'Cookie', '7'),
  oneOf(
    ...'Connection Transfer-Encoding Date Expect Trailer Keep-Alive Content-Disposition __proto__'.split(' '),
    '',
    'A: b\r\nC',
    'é',
    'x'.repeat(65),
    7,
  ),
)
const VALUE = mostly(
  oneOf('a', 'b', '', 'é', '4', 4, 'close', 'chunked'),
  oneOf('a\r\nB: c', '\0', 'Ā', 'v'.repeat(1025), NaN, true, null, undefined, ['a', 'b'], []),
)
const PAIRS = fc.array(fc.tuple(NAME, VALUE), { maxLength: 4 })
const GIVEN = mostly(
  PAIRS.map(Object.fromEntries),
  fc.oneof(
    PAIRS.map((pairs) => pairs.flat()),
    PAIRS.map((pairs) => Object.create(Object.fromEntries(pairs))),
    oneOf(null, undefined),
  ),
)
const STEP = mostly(
  fc.tuple(oneOf('setHeader', 'setHeader', 'setHeader', 'getHeader', 'appendHeader', 'removeHeader'), NAME, VALUE),
  fc.tuple(oneOf('writeHead'), oneOf(200, 200, 204, 304), GIVEN),
)
const EXCHANGE = fc.record({
  line: mostly(oneOf('GET / HTTP/1.1', 'HEAD / HTTP/1.1'), oneOf('GET / HTTP/1.0\r\nConnection: keep-alive')),
  headers: fc.array(oneOf('Accept: a', 'accept: b', 'ACCEPT: c', 'Cookie: d', 'User-Agent: e', 'Range:', 'X-Own: f')),
  steps: fc.tuple(fc.array(STEP, { maxLength: 6 }), fc.option(GIVEN)),
})

const STATE = '_contentLength _hasBody _last _removedContLen chunkedEncoding shouldKeepAlive headersSent'.split(' ')

function run(response, [method, ...args]) {
  try {
    // `appendHeader` adds to an array that it was given.
    const result = response[method](...args.map((arg) => (Array.isArray(arg) ? structuredClone(arg) : arg)))
    return result === response || JSON.stringify(result)
  } catch ({ code, message }) {
    return `${code} ${message}`
  }
}

async function play(server, { line, headers, steps: [steps, given] }) {
  const client = connect({ ...LOOPBACK, port: server.address().port })
  client.write([line, 'Host: h', ...headers, '', ''].join('\r\n'))
  const [request, response] = await once(server, 'request')
  const results = [...steps, ...(given ? [['writeHead', 200, given]] : []), ['end', 'body']].map((step) =>
    run(response, step),
  )
  const seen = [Object.entries(request.headers), response.getRawHeaderNames(), STATE.map((key) => response[key])]
  const closed = once(request.socket.end(), 'close')
  const [chunks] = await Promise.all([client.toArray(), closed])
  const wire = Buffer.concat(chunks).toString('latin1')
  return { results, seen, wire: wire.replace(/^Date: .*GMT/gm, 'Date') }
}

test('generated headers are checked, kept and written as by Node', async (t) => {
  const servers = [http, nodeHttp].map(({ createServer }) => createServer().listen(LOOPBACK))
  await Promise.all(servers.map((server) => once(server, 'listening')))
  const agrees = fc.asyncProperty(EXCHANGE, async (exchange) =>
    deepStrictEqual(await play(servers[0], exchange), await play(servers[1], exchange)),
  )
  const numRuns = Number(process.env.RUNS ?? (isWine ? 50 : 1000))
  await t.notThrowsAsync(
    fc.assert(agrees, { seed: Number(process.env.SEED ?? 3), numRuns, includeErrorInReport: true }),
  )
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
})

test('more names than are remembered are all written', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const names = Array.from({ length: 1200 }, (_, index) => `X-${index}`)
    const server = require('node:http').createServer((_, response) => {
      for (const name of names) response.setHeader(name, name)
      response.end()
    })
    const text = await talk(await listen(server), get('/', 'Connection: close\r\n')).until()
    say(text.includes(names.map((name) => `${name}: ${name}\r\n`).join('')))
    server.close()
  }
  await onEngine(t, script, ['true'])
})

test('the getters and traps of an object given to writeHead run once, and none after an invalid value', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const seen = []
    const withGetters = (headers) => {
      const getterOf = ([name, value]) => [name, { enumerable: true, get: () => (seen.push(name), value) }]
      return Object.defineProperties({}, Object.fromEntries(Object.entries(headers).map(getterOf)))
    }
    const traps = new Proxy({}, { get: (_, trap) => void seen.push(trap) })
    const server = require('node:http').createServer()
    const port = await listen(server)
    for (const wrap of [withGetters, (headers) => new Proxy(headers, traps)]) {
      for (const B of ['b', ['b', 'c'], '\n']) {
        server.once('request', (_, response) => {
          try {
            response.writeHead(200, wrap({ A: 'a', B, C: 'c' }))
          } catch ({ code }) {
            seen.push(code)
          }
          response.end()
        })
        say(await talk(port, get('/', 'Connection: close\r\n')).until(), seen.splice(0))
      }
    }
    server.close()
  }
  await onEngine(t, script)
})

for (const moment of ['before', 'after']) {
  test(`a patch of every emitter from ${moment} the first listen sees an unread request end`, async (t) => {
    const script = async ({ listen, talk, get, say }, when) => {
      const { createServer, IncomingMessage } = require('node:http')
      const { prototype } = require('node:events')
      const [events, { emit }] = [[], prototype]
      function spy(name, ...args) {
        if (this instanceof IncomingMessage) events.push(name)
        return emit.call(this, name, ...args)
      }
      if (when === 'before') prototype.emit = spy
      const server = createServer((_, response) => response.end())
      const port = await listen(server)
      prototype.emit = spy
      await talk(port, get('/', 'Connection: close\r\n')).until()
      say(events.filter((name) => name === 'end' || name === 'close'))
      server.close()
    }
    await onEngine(t, script, ['["end","close"]'], { args: [moment] })
  })

  test(`a patch from ${moment} the first listen sees every call, and the prototypes keep their keys`, async (t) => {
    const script = async ({ listen, talk, get, say }, when) => {
      const { createServer, IncomingMessage, OutgoingMessage, ServerResponse } = require('node:http')
      const calls = []
      const spy = (holder, name) => {
        const method = holder[name]
        holder[name] = function (...args) {
          if (this instanceof IncomingMessage || this instanceof OutgoingMessage)
            calls.push(`${name} ${args[0]}`.trim())
          return method.apply(this, args)
        }
      }
      const patch = () => {
        for (const name of ['setHeader', 'getHeader', '_storeHeader', 'end', 'on', 'emit'])
          spy(OutgoingMessage.prototype, name)
        spy(IncomingMessage.prototype, '_addHeaderLine')
      }
      const server = createServer(({ headers }, response) => response.setHeader('A', headers.host).end('b'))
      if (when === 'before') patch()
      const port = await listen(server)
      if (when === 'after') patch()
      await talk(port, get('/', 'Connection: close\r\n')).until()
      say(calls.sort())
      const keys = []
      for (const key in ServerResponse.prototype) keys.push(key)
      say(keys, Object.getOwnPropertyNames(ServerResponse.prototype))
      server.close()
    }
    await onEngine(t, script, undefined, { args: [moment] })
  })
}

test('from a head of 32 headers on, ticks run between pipelined requests', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const order = []
    const server = require('node:http').createServer(({ url }, response) => {
      order.push(url)
      process.nextTick(() => (order.push('tick'), response.end()))
    })
    const heads = [get('/a'), get('/b', 'A: b\r\n'.repeat(30)), get('/c', 'A: b\r\n'.repeat(31))]
    await talk(await listen(server), heads.join('') + get('/d', 'Connection: close\r\n')).until()
    say(order.join(' '))
    server.close()
  }
  await onEngine(t, script, ['"/a /b tick tick /c tick /d tick"'])
})
