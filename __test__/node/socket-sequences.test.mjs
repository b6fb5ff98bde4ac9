// Random calls on an accepted socket give the same bytes, errors and events, in the same order, on Node and on uvium.
import { deepStrictEqual } from 'node:assert'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import nodeNet from 'node:net'
import { setImmediate as nextIteration } from 'node:timers/promises'
import fc from 'fast-check'
import { dropInCounts } from 'uvium'
import net from 'uvium/net'
import { isWine, onWindows } from '../support/platform.mjs'
import { LOOPBACK, pipeName, settled } from '../support/sockets.mjs'
import { calledBack, test } from '../support/test.mjs'

/** More than the kernel takes for a peer that does not read. */
const FLOOD = Buffer.alloc(12_000_000, '0123456789abc')
const PAYLOADS = [
  ['text é'],
  ['ff00', 'hex'],
  ['é', 'latin1'],
  [''],
  [Buffer.from('bytes')],
  [Buffer.alloc(20_000, 'xyz')],
  [FLOOD],
]

const call = (name, ...args) => fc.tuple(fc.constant(name), ...args)
const CALL = fc.oneof(
  { weight: 5, arbitrary: call('write', fc.nat(PAYLOADS.length - 1)) },
  ...['cork', 'uncork', 'uncork', 'pause', 'resume', 'read', 'end', 'destroySoon', 'handBack', 'handBack'].map((name) =>
    call(name),
  ),
  call('destroy', fc.boolean()),
)
/** Calls are made together: from an immediate, or from the socket's own 'data' event. */
const STEP = fc.oneof(
  {
    weight: 8,
    arbitrary: fc.tuple(fc.constantFrom('calls', 'callsOnData'), fc.array(CALL, { minLength: 1, maxLength: 4 })),
  },
  { weight: 2, arbitrary: call('peerWrites') },
  ...['peerEnds', 'peerReads', 'peerReads', 'timeout'].map((name) => call(name)),
)

const describe = (error) => error?.code ?? error?.message ?? error

function callsOn(socket, note) {
  return {
    write: (index) =>
      socket.write(PAYLOADS[index][0], PAYLOADS[index][1], (error) => note('written', index, describe(error))),
    read: () => socket.read()?.toString(),
    end: () => void socket.end((error) => note('ended', describe(error))),
    destroy: (fails) => void socket.destroy(fails ? new Error('mine') : undefined),
    handBack: () => typeof socket._handle?.fd,
  }
}

async function play(module, where, allowHalfOpen, steps) {
  const server = module.createServer({ allowHalfOpen, noDelay: true })
  await once(server.listen(where), 'listening')
  const peer = nodeNet
    .connect({ ...where, port: server.address().port, allowHalfOpen: true, pauseOnCreate: true })
    .pause()
  const [[socket]] = await Promise.all([once(server, 'connection'), once(peer, 'connect')])
  const [log, received] = [[], createHash('sha1')]
  const note = (...entry) => void log.push(entry.join(' '))
  const gone = [socket, peer].map((end) => calledBack((done) => end.on('close', done)))
  for (const name of ['data', 'end', 'drain', 'finish', 'error', 'close'])
    socket.on(name, (value) => note(name, describe(value)))
  peer.on('error', () => {})

  const settle = () => settled(() => `${log.length} ${peer.bytesRead} ${peer.destroyed}`)
  const calls = callsOn(socket, note)
  const make = (list) =>
    list.forEach(([name, ...args]) => note(name, calls[name] ? calls[name](...args) : void socket[name]()))
  const drain = async () => {
    const take = (chunk) => received.update(chunk)
    peer.on('data', take).resume()
    const isCaughtUp = () =>
      peer.readableEnded ||
      peer.destroyed ||
      (socket.writableCorked > 0 ? peer.bytesRead >= socket._bytesDispatched : peer.bytesRead >= socket.bytesWritten)
    while (!isCaughtUp()) await nextIteration()
    await settle()
    peer.off('data', take).pause()
  }
  const actions = {
    calls: make,
    callsOnData: (list) => peer.writable && socket.once('data', () => make(list)) && peer.write('cue'),
    peerWrites: () => peer.writable && peer.write('input'),
    peerEnds: () => peer.end(),
    peerReads: drain,
    timeout: () =>
      socket.destroyed ||
      calledBack((done) => socket.setTimeout(1, done)).then(() => note('timeout', socket.setTimeout(0).timeout)),
  }
  for (const [name, ...args] of steps) {
    await actions[name](...args)
    await settle()
    const { readyState, bytesRead, bytesWritten, writableLength, readableLength } = socket
    note('state', readyState, bytesRead, bytesWritten, writableLength, readableLength)
  }
  await drain()
  // How much of a flood the kernel took before a destroy is its own affair.
  if (!socket.destroyed || socket.bytesWritten < FLOOD.length) note('received', received.digest('hex'))
  const story = [...log]
  for (const end of [socket, peer]) end.destroy()
  await Promise.all([...gone, once(server.close(), 'close')])
  return story
}

for (const kind of ['TCP', 'Unix']) {
  test(
    `${kind}: random calls give Node's bytes, errors and order of events`,
    async (t) => {
      const where = kind === 'TCP' ? { ...LOOPBACK, noDelay: true } : { path: pipeName(t) }
      const agrees = fc.asyncProperty(
        fc.boolean(),
        fc.array(STEP, { minLength: 3, maxLength: 10 }),
        async (...script) => {
          deepStrictEqual(await play(net, where, ...script), await play(nodeNet, where, ...script))
        },
      )
      const before = dropInCounts().net
      await fc.assert(agrees, {
        seed: Number(process.env.SEED ?? 11),
        numRuns: Number(process.env.RUNS ?? (isWine ? 20 : 150)),
        includeErrorInReport: true,
      })
      t.notDeepEqual(dropInCounts().net.handedBack, before.handedBack)
    },
    { skip: kind === 'Unix' && onWindows('a named pipe stays with Node') },
  )
}
