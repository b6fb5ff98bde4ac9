// usage: node random-calls.cjs SEED COUNT, in an empty folder
// Calls the public API in a random order. Prints what was thrown that is not a clear error, and the counts.
//
// No value here names anything that is not this program's own: paths are relative, hosts are loopback or no address at
// all, and no wrong number is a valid descriptor, port or process.
const uvium = require('uvium')
const dgram = require('uvium/dgram')
const nodeStyleFs = require('uvium/fs')
const net = require('uvium/net')
const watching = require('uvium/watch')

const { fs, Loop, os } = uvium
const isWindows = process.platform === 'win32'
const [seed, count] = process.argv.slice(2).map(Number)

let state = seed * 7919 + 1
const below = (limit) => (state = (state * 48271) % 2147483647) % limit
const pick = (...values) => values[below(values.length)]

const loops = [Loop.default(), new Loop()]
const [objects, buffers, tally] = [[], [], { calls: 0, refused: 0, unclear: [] }]
const isOwn = Symbol('thrown by this program')
const ownError = () => Object.assign(new Error('own'), { [isOwn]: true })
const recent = (list) => list.at(-1 - below(Math.min(list.length, 12) || 1))

function bytes() {
  const size = pick(0, 1, 100, 40_000, 1_200_000)
  buffers.push(new ArrayBuffer(size, pick(undefined, { maxByteLength: size })))
  return new Uint8Array(buffers.at(-1)).fill(120)
}

/** What a callback or a getter may do in the middle of another call. */
function meddle() {
  const memory = recent(buffers)
  if (below(2))
    recent(objects)
      ?.close?.(() => {})
      ?.catch?.(note)
  else if (memory?.resizable && memory.byteLength > 0) memory.resize(0)
  else if (memory?.byteLength) structuredClone(memory, { transfer: [memory] })
}

function wrong() {
  const throwing = () => {
    throw ownError()
  }
  return pick(
    () => pick(NaN, Infinity, -Infinity, -1, -(2 ** 31), 0.5, 70_000, 2 ** 32, 2 ** 53 - 1, 1e308, -1n, 2n ** 64n),
    () => pick(undefined, null, true, Symbol('wrong'), {}, [], [[]], Array(3), Object.create(null), new Date(NaN)),
    () => pick('', 'a\0b', '\ud800', 'x'.repeat(5000), 'x'.repeat(300_000)),
    () => new Proxy({}, { get: throwing, has: throwing, ownKeys: throwing }),
    () => pick(bytes(), new DataView(new SharedArrayBuffer(4)), new Float64Array(2), recent(objects)),
  )()
}

const mostly = (make) => (below(7) ? make() : wrong())
const oneOf = (...values) => () => pick(...values) // prettier-ignore
const listOf = (make) => () => Array.from({ length: below(4) }, () => mostly(make))

/** An options object. Some of its fields are getters that meddle. */
const shape = (fields) => () => {
  const made = {}
  for (const [name, make] of Object.entries(fields)) {
    const value = mostly(make)
    Object.defineProperty(made, name, { enumerable: true, get: () => (below(40) || meddle(), value) })
  }
  return made
}

const files = ['a', 'b', 'c'].map((name) => fs.open(name, 'w+'))
const ports = [new uvium.Tcp().bind({ host: '127.0.0.1', port: 0 }).getsockname().port]
const flag = oneOf(undefined, false, true)
const small = oneOf(0, 1, 2, 100)
const path = oneOf('a', 'b', 'folder', 'folder/a', 'link', 'socket', 'tempXXXXXX', '.')
const fd = oneOf(...files)
const loop = () => pick(...loops)
const data = () => pick(() => 'text', bytes, listOf(bytes))()
const handle = () => recent(objects)
const loopback = oneOf('127.0.0.1', '127.0.0.1', '::1')
const local = shape({ host: loopback, port: () => 0, reusePort: flag })
const peer = shape({ host: () => '127.0.0.1', port: () => pick(...ports) })
const signal = oneOf('SIGWINCH', 'SIGURG', 'SIGKILL')
const time = oneOf(0, 1.5, 'now', 'omit')
const size = shape({ columns: small, rows: small })
const family = shape({ family: oneOf(undefined, 'ipv4', 'ipv6') })
const encoding = shape({ encoding: oneOf('utf8', 'buffer', 'hex'), bigint: flag, recursive: flag })
const tree = shape({ ignore: listOf(oneOf('a', '!b', '[', '**/{')), depth: small, debounce: small, initial: flag })
const callback = () => () => {
  if (below(4) === 0) pick(meddle, step)()
  if (below(50) === 0) throw ownError()
}
/** One end of a socket pair. A handle reads from the other. */
const connected = () => {
  const [ours, theirs] = uvium.socketpair({ type: pick('stream', 'dgram') })
  objects.push(new uvium[isWindows ? 'Tcp' : 'Pipe']().open(theirs))
  return ours
}
const piped = () => {
  const [reader, writer] = uvium.pipe()
  objects.push(new uvium.Pipe().open(reader))
  return writer
}
const pipeName = isWindows ? () => `\\\\.\\pipe\\uvium-${process.pid}-${below(3)}` : path
const spawnOptions = shape({
  file: oneOf('true', 'false', './missing'),
  args: listOf(path),
  env: shape({ PATH: () => process.env.PATH }),
  cwd: oneOf(undefined, 'folder'),
  // A handle among the first three becomes blocking, as in libuv, and a later write to it could wait for ever.
  stdio: () => [...[0, 1, 2].map(oneOf('pipe', 'ignore', fd())), ...listOf(oneOf('pipe', handle(), { ipc: true }))()],
  pty: () => pick(undefined, undefined, size()),
})

// prettier-ignore
const MAKERS = {
  Timer: [loop], Idle: [loop], Prepare: [loop], Check: [loop], Async: [loop, callback], Signal: [loop], FsEvent: [loop],
  FsPoll: [loop], Tcp: [loop, family], Udp: [loop, family], Pipe: [loop, shape({ ipc: flag })], Poll: [loop, connected],
  Tty: [loop, fd],
}
// prettier-ignore
const STREAM = {
  accept: [], readStart: [callback], readStop: [], write: [data, callback], tryWrite: [data], shutdown: [callback],
  sendFile: [fd, shape({ offset: small, length: small }), callback], sendBufferSize: [small], recvBufferSize: [small],
}
// prettier-ignore
const METHODS = {
  timer: { start: [small, small, callback], stop: [], again: [] },
  idle: { start: [callback], stop: [] },
  prepare: { start: [callback], stop: [] },
  check: { start: [callback], stop: [] },
  async: { send: [] },
  signal: { start: [signal, callback], startOneshot: [signal, callback], stop: [] },
  fs_event: { start: [path, shape({ recursive: flag, stat: flag, watchEntry: flag }), callback], stop: [] },
  fs_poll: { start: [path, small, callback], stop: [] },
  poll: { start: [shape({ readable: flag, writable: flag, disconnect: flag }), callback], stop: [] },
  process: { kill: [signal] },
  tty: { ...STREAM, setMode: [oneOf('raw', 'io', 'normal')], setWinsize: [size], getWinsize: [] },
  tcp: {
    ...STREAM, open: [connected], bind: [local], connect: [peer, callback], nodelay: [flag], closeReset: [callback],
    keepalive: [flag, small, small, small], typeOfService: [small], getsockname: [], getpeername: [],
  },
  pipe: {
    ...STREAM, open: [isWindows ? piped : connected], bind: [pipeName], connect: [pipeName, callback], listen: [small, callback], getsockname: [],
    write2: [data, handle, callback], tryWrite2: [data, handle], chmod: [shape({ readable: flag })],
  },
  udp: {
    open: [connected], bind: [local], connect: [peer], disconnect: [], send: [data, peer, callback], trySend: [data, peer],
    trySend2: [listOf(shape({ data, peer }))], recvStart: [shape({ maxSize: small }), callback], recvStop: [],
    setTtl: [small], setMembership: [shape({ group: loopback, source: loopback }), oneOf('join', 'leave')], getpeername: [],
  },
}
// prettier-ignore
const FILE_CALLS = {
  open: [path, oneOf('r', 'w+', 'a'), () => 0o644], read: [fd, data, small], write: [fd, data, small], unlink: [path],
  mkdir: [path], mkdtemp: [path], mkstemp: [path], rmdir: [path], readdir: [fd], scandir: [path, encoding],
  stat: [path, encoding], fstat: [fd], statfs: [path], rename: [path, path], ftruncate: [fd, small], access: [path, small],
  copyfile: [path, path], sendfile: [fd, fd, small, small], utime: [path, time, time], futime: [fd, time, time],
  link: [path, path], symlink: [path, path], readlink: [path, encoding], realpath: [path], readFile: [path, encoding],
  writeFile: [path, data], flock: [fd, oneOf('shared', 'unlock')],
}
// prettier-ignore
const NODE_FILE_CALLS = {
  readFile: [path, encoding], appendFile: [path, data], readdir: [path, encoding], stat: [path, encoding],
  truncate: [path, small], utimes: [path, small, small], mkdir: [path, encoding], read: [fd, bytes, small, small, small],
  write: [fd, bytes, small, small, small], readv: [fd, listOf(bytes), small], writev: [fd, listOf(bytes), small],
}
// prettier-ignore
const OS_CALLS = {
  inetPton: [loopback], inetNtop: [bytes], ifIndextoname: [small], getPasswd: [small], getGroup: [small],
  threadSetname: [path], threadSetaffinity: [listOf(small)], clockGettime: [oneOf('realtime')],
}

// Windows has no limit on a file's size, so a wrong length or offset would fill the disk.
if (isWindows) {
  for (const name of ['write', 'ftruncate']) delete FILE_CALLS[name]
  for (const name of ['write', 'writev', 'truncate']) delete NODE_FILE_CALLS[name]
}

function note(error) {
  tally.refused++
  if (error?.[isOwn] || (error instanceof AggregateError && error.errors.every((one) => one[isOwn]))) return
  // The drop-ins leave wrong arguments to Node, whose own code coerces some. Node 20 turns stacks off as it does so.
  Error.stackTraceLimit = 10
  if (/^TypeError: Cannot (convert|mix) .*($|\n(.*<anonymous>\)\n)*.*[( ]node:)/.test(error?.stack)) return
  // A typed array in place of a watcher's options has a `filter`, which throws.
  if (error instanceof TypeError && error.message.includes('not a typed array')) return
  // JavaScript's own error names the cause when `meddle` has taken a buffer's memory away.
  if (error instanceof TypeError && /detached|out.of.bounds/.test(error.message)) return
  // A drop-in leaves wrong arguments to Node, which does not check for null in `fs.stat(path, null, callback)`.
  if (/^TypeError: Cannot read properties of null .*\n +at .*\(node:fs:/.test(error?.stack)) return
  // The binding's own codes mean that a wrong value got past the checks, or that Rust panicked.
  if (!(error instanceof Error && /^[A-Z0-9_]+$/.test(error.code))) tally.unclear.push(error?.stack ?? String(error))
}

function keep(result) {
  if (result instanceof Promise) result.then(keep, note)
  else if (typeof result?.close === 'function' && !objects.includes(result)) objects.push(result)
  else if (typeof result?.cancel === 'function' && below(3) === 0) result.cancel()
  if (result instanceof uvium.Process) objects.push(...[...result.stdio, result.pty].filter(Boolean))
}

function callOne(target, table, ...last) {
  const [name, makers] = pick(...Object.entries(table))
  return target[name](...makers.map(mostly), ...last)
}

function useObject() {
  const object = recent(objects)
  if (!object || object.closed) return
  if (!METHODS[object.type]) return object.add && callOne(object, { add: [path], unwatch: [listOf(path)], flush: [] })
  if (below(8)) return callOne(object, METHODS[object.type])
  return callOne(object, { close: [callback], ref: [], unref: [], fileno: [] })
}

function serve() {
  const server = new uvium.Tcp(loop()).bind({ host: '127.0.0.1', port: 0 })
  objects.push(server.listen(() => objects.push(server.accept())))
  ports.push(server.getsockname().port)
}

function useNodeStyleSockets() {
  const [socket, udp] = [new net.Socket(), dgram.createSocket('udp4')].map((made) => made.on('error', () => {}))
  objects.push({ close: () => void socket.destroy() })
  setImmediate(() => udp.close())
  udp.bind(0, '127.0.0.1').send(
    mostly(bytes),
    mostly(() => pick(...ports)),
    '127.0.0.1',
  )
  socket.connect({ host: '127.0.0.1', port: mostly(() => pick(...ports)), localPort: mostly(() => 0) })
  callOne(socket, { write: [bytes, callback], end: [bytes], setTimeout: [small, callback], read: [small] })
}

const ACTIONS = [
  ...Array(12).fill(useObject),
  ...Array(3).fill(() => {
    const [name, makers] = pick(...Object.entries(MAKERS))
    return new uvium[name](...makers.map(mostly))
  }),
  () => callOne(fs, FILE_CALLS),
  () => callOne(fs.on(loop()), FILE_CALLS, callback()),
  () => callOne(fs.promises, FILE_CALLS),
  () => callOne(nodeStyleFs, NODE_FILE_CALLS, callback()),
  () => callOne(os, OS_CALLS),
  () => callOne(loop(), { run: [() => 'nowait'], stop: [], dump: [], metrics: [], updateTime: [], walk: [callback] }),
  () => pick(serve, useNodeStyleSockets, meddle)(),
  () =>
    pick(
      () => uvium.Process.spawn(mostly(loop), spawnOptions(), mostly(callback)),
      () => uvium.dns.promises.getaddrinfo(mostly(loopback), mostly(small), { numericHost: true }),
      () => callOne(uvium, { errName: [small], guessHandle: [fd] }),
      () => callOne(watching, { watch: [path, tree], writeSnapshot: [path, path], changesSince: [path, path] }),
    )(),
]

function step() {
  if (tally.calls >= count) return
  tally.calls++
  try {
    keep(pick(...ACTIONS)())
    for (const old of objects.splice(0, Math.max(objects.length - 40, 0))) keep(old.close())
  } catch (error) {
    note(error)
  }
}

// Without its mode, a run would wait for ever.
for (const one of loops) one.run = (mode = null) => Loop.prototype.run.call(one, mode)
process.on('uncaughtException', note).on('unhandledRejection', note)
;(function go() {
  for (let burst = 0; burst < 10; burst++) step()
  if (tally.calls < count) return setImmediate(go)
  const firstLines = tally.unclear.map((stack) => stack.slice(0, 600).split('\n').slice(0, 3).join('\n'))
  fs.write(1, JSON.stringify({ ...tally, unclear: [...new Set(firstLines)] }))
  process.exit()
})()
