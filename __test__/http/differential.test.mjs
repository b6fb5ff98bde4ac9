// Generated requests, cut anywhere, go to node:http and to the engine. Handlers must see the same, and send the same.
import { deepStrictEqual } from 'node:assert'
import { once } from 'node:events'
import nodeHttp from 'node:http'
import https from 'node:https'
import nodeNet from 'node:net'
import tls from 'node:tls'
import fc from 'fast-check'
import { dropInCounts } from 'uvium'
import http from 'uvium/http'
import moves from '../../dist/node/moves.js'
import { isWine } from '../support/platform.mjs'
import { LOOPBACK, settled } from '../support/sockets.mjs'
import { calledBack, test } from '../support/test.mjs'
import { ANSWERS, HANDLER, MUTATION, mutate, READERS, REQUEST } from './generators.mjs'

const SETTINGS = {
  seed: Number(process.env.SEED ?? 12),
  numRuns: Number(process.env.RUNS ?? (isWine ? 40 : 500)),
  includeErrorInReport: true,
}

const KEY = { ciphers: 'PSK+HIGH', maxVersion: 'TLSv1.2' }
const psk = Buffer.alloc(16, 7)
const tlsServer = (options, handler) => https.createServer({ ...options, ...KEY, pskCallback: () => psk }, handler)

const PLAIN = {
  ours: http.createServer,
  nodes: nodeHttp.createServer,
  connect: nodeNet.connect,
  events: ['connection', 'connect'],
}
const TLS = {
  // As `register` does, which would leave no server to compare with.
  ours(...args) {
    const server = tlsServer(...args)
    moves.seams.listenForHttp.choose(server)
    return server
  },
  nodes: tlsServer,
  connect: (options) =>
    tls
      .connect({ ...options, ...KEY, pskCallback: () => ({ psk, identity: 'test' }), checkServerIdentity() {} })
      .setNoDelay(),
  events: ['secureConnection', 'secureConnect'],
}

function handle(request, response, [reader, answer], note) {
  const { method, url, httpVersion, rawHeaders, headers, complete } = request
  note(
    'request',
    method,
    url,
    httpVersion,
    rawHeaders,
    headers,
    complete,
    Object.keys(request).join(),
    Object.keys(response).join(),
  )
  const state = () => [request.complete, request.readableEnded, request.destroyed, request.aborted, request.rawTrailers]
  for (const name of ['finish', 'close', ...(answer === 'head' ? ['prefinish'] : [])])
    response.on(name, () => note(name, state(), response.writableFinished, response.chunkedEncoding))
  READERS[reader](
    request,
    (chunk) => chunk.length > 0 && note('body', chunk.toString('latin1')),
    () => {
      if (!response.destroyed) ANSWERS[answer](response, note)
      note('answered', response.headersSent, response.writableEnded)
    },
  )
}

/** How many pieces a body comes in varies between versions of Node. */
function withBodiesJoined(log) {
  const bodies = []
  const others = log.filter((line) => {
    const [index, kind, text] = JSON.parse(line)
    if (kind !== 'body') return true
    bodies[index] = (bodies[index] ?? '') + text
    return bodies[index] === text
  })
  return [...others.map((line) => line.replace(/,"body",.*/s, ',"body"]')), ...bodies]
}

async function play(
  createServer,
  { connect, events: [accepted, connected] },
  { pieces, handlers, options, hearsErrors, halfCloses },
) {
  const [log, wire] = [[], []]
  let count = 0
  const server = createServer(options, (request, response) => {
    const index = count++
    handle(request, response, handlers[index % handlers.length], (...entry) =>
      log.push(JSON.stringify([index, ...entry])),
    )
  })
  server.httpAllowHalfOpen = options.httpAllowHalfOpen ?? false
  const tunnel = (request, socket, head) => {
    log.push(JSON.stringify([count++, 'request', request.method, request.rawHeaders, request.complete && `${head}`]))
    socket.on('error', () => {}).pipe(socket)
  }
  server.on('upgrade', tunnel).on('connect', tunnel)
  server.on(accepted, (socket) => socket.on('error', ({ code }) => log.push(`["error","${code}"]`)))
  if (hearsErrors)
    server.on(
      'clientError',
      ({ code, message }, socket) => log.push(JSON.stringify(['error', code, message])) && socket.destroy(),
    )
  await once(server.listen(LOOPBACK), 'listening')
  const client = connect({ ...LOOPBACK, port: server.address().port, noDelay: true, allowHalfOpen: true })
  const [[socket]] = await Promise.all([once(server, accepted), once(client, connected)])
  const gone = [socket, client].map((end) => calledBack((done) => end.on('close', done)))
  client.on('data', (chunk) => wire.push(chunk.toString('latin1'))).on('error', () => {})

  const settle = () => settled(() => log.length + wire.length)
  for (const piece of pieces) {
    if (!socket.destroyed) client.write(piece, 'latin1')
    await settle()
  }
  if (halfCloses) client.end()
  await settle()
  const story = {
    log: withBodiesJoined(log),
    wire: wire.join('').replace(/^Date: .*/gm, 'Date'),
    isOpen: !socket.destroyed,
    timeout: socket.destroyed || socket.timeout,
  }
  for (const end of [socket, client]) end.destroy()
  await Promise.all([...gone, once(server.close(), 'close')])
  return story
}

function cut(text, places) {
  const cuts = [0, ...new Set(places.map((place) => place % text.length))].sort((a, b) => a - b)
  return cuts.map((start, index) => text.slice(start, cuts[index + 1])).filter(Boolean)
}

const scenario = (mutations) =>
  fc
    .record({
      requests: fc.array(fc.tuple(REQUEST, mutations), { minLength: 1, maxLength: 4 }),
      cuts: fc.array(fc.nat(3000), { maxLength: 4 }),
      pipelines: fc.boolean(),
      handlers: fc.array(HANDLER, { minLength: 1, maxLength: 4 }),
      options: fc.constantFrom(
        {},
        {},
        {},
        { maxHeaderSize: 1000 },
        { highWaterMark: 1000 },
        { joinDuplicateHeaders: true },
        { requireHostHeader: false },
        { optimizeEmptyRequests: true },
        { httpAllowHalfOpen: true },
      ),
      hearsErrors: fc.boolean(),
      halfCloses: fc.boolean(),
    })
    // Whether Node discards such a body depends on the pieces that it comes in.
    .filter(({ options, handlers }) => !(options.highWaterMark && handlers.flat().includes('readsAfterAnswer')))
    .map(({ requests, cuts, pipelines, ...rest }) => {
      const texts = requests.map(([text, changes]) => changes.reduce(mutate, text))
      return {
        ...rest,
        followsTrailers: pipelines && texts.slice(0, -1).some((text) => text.includes('Sum')),
        pieces: (pipelines ? [texts.join('')] : texts).flatMap((text) => cut(text, cuts)),
      }
    })

const handedOver = (what = /^/) =>
  Object.entries(dropInCounts().http.handedBack).reduce((sum, [why, count]) => sum + (what.test(why) ? count : 0), 0)
const CONNECTIONS = /^(?!a body)/
const heads = ({ log }) => log.filter((entry) => /^\[\d+,"request"/.test(entry))

for (const [kind, mutations, transport] of [
  ['valid requests', fc.constant([]), PLAIN],
  ['mutated requests', fc.array(MUTATION, { maxLength: 2 }), PLAIN],
  ['requests under TLS', fc.array(MUTATION, { maxLength: 1 }), TLS],
]) {
  test(`${kind} give what they give on Node`, async (t) => {
    let [runs, stayed] = [0, 0]
    const agrees = fc.asyncProperty(scenario(mutations), async (given) => {
      const [before, connections] = [handedOver(), handedOver(CONNECTIONS)]
      const [ours, nodes] = [
        await play(transport.ours, transport, given),
        await play(transport.nodes, transport, given),
      ]
      runs++
      stayed += Number(handedOver() === before)
      if (!given.followsTrailers || handedOver(CONNECTIONS) === connections) return deepStrictEqual(ours, nodes)
      // Once Node's parser has read trailers, it runs ticks before each head. One that takes a connection over has not.
      deepStrictEqual(heads(ours).slice(0, heads(nodes).length), heads(nodes).slice(0, heads(ours).length))
    })
    await fc.assert(agrees, SETTINGS)
    t.true(dropInCounts().http.moved >= runs)
    t.true(stayed > runs / 10 && stayed < runs, `${stayed} of ${runs} connections stayed on the engine`)
  })
}
