// The kinds of work of the soak. Each returns one step, which checks its own result.
import assert from 'node:assert/strict'
import { randomBytes, randomInt } from 'node:crypto'
import { once } from 'node:events'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { Tcp } from 'uvium'
import { spawn } from 'uvium/child_process'
import fs from 'uvium/fs/promises'
import http from 'uvium/http'
import net from 'uvium/net'
import { watch } from 'uvium/watch'

const NOISE = randomBytes(4 << 20)

/** Mostly small, and now and then more than a socket's buffer holds. */
function someBytes() {
  const start = randomInt(1 << 20)
  return NOISE.subarray(start, start + 1 + randomInt(randomInt(200) ? 2000 : 3 << 20))
}

const finished = (start) => new Promise((resolve, reject) => start((error) => (error ? reject(error) : resolve())))

async function exchange(tcp) {
  const bytes = someBytes()
  let [length, checksum] = [0, 0]
  tcp.write(bytes)
  await finished((done) =>
    tcp.readStart((error, chunk) => {
      if (!chunk) return done(error ?? new Error('The server ended a connection'))
      checksum = crc32(chunk, checksum)
      if ((length += chunk.length) >= bytes.length) done()
    }),
  )
  tcp.readStop()
  assert.equal(checksum, crc32(bytes), 'The echo differs from what was sent')
}

/** Returns its port. */
export async function echoServer() {
  const server = net.createServer((peer) =>
    peer.on('error', ({ code }) => assert.match(code, /ECONNRESET|EPIPE/)).pipe(peer),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return server.address().port
}

/** One step in twenty replaces its connection. */
export async function connections(port, count) {
  async function connect() {
    const tcp = new Tcp()
    await finished((done) => tcp.connect({ host: '127.0.0.1', port }, done))
    return tcp
  }
  const resting = []
  while (resting.length < count) resting.push(await connect())
  return async () => {
    let tcp = resting.shift()
    await exchange(tcp)
    if (randomInt(20) === 0) {
      await finished((done) => (randomInt(2) ? tcp.close(done) : tcp.closeReset(done)))
      tcp = await connect()
    }
    resting.push(tcp)
  }
}

/** Returns its port. */
export async function httpEchoServer() {
  const server = http.createServer((request, response) =>
    request.method === 'GET' ? response.end(request.url) : request.pipe(response),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return server.address().port
}

const HEADERS = [{ 'transfer-encoding': 'chunked' }, { connection: 'close' }, { expect: '100-continue' }]

/** Small requests and bodies. One in twenty is chunked, ends its connection, or has it handed over to Node. */
export function requests(port) {
  const agent = new http.Agent({ keepAlive: true })
  return async () => {
    const [path, body] = [`/${randomInt(1e9)}`, randomInt(2) ? someBytes() : undefined]
    const headers = randomInt(20) ? {} : HEADERS[randomInt(HEADERS.length)]
    const request = http.request({ host: '127.0.0.1', port, agent, path, headers, method: body ? 'POST' : 'GET' })
    const [response] = await once(request.end(body), 'response')
    assert.ok(Buffer.concat(await response.toArray()).equals(body ?? Buffer.from(path)), 'The response differs')
  }
}

export const children = () => async () => {
  const [child, bytes] = [spawn('cat'), someBytes()]
  child.stdin.end(bytes)
  const [chunks] = await Promise.all([child.stdout.toArray(), once(child, 'close')])
  assert.ok(Buffer.concat(chunks).equals(bytes), "The child's output differs from its input")
}

/** Makes, reads and removes a file in new folders, and waits for the watcher to report both. */
export async function watchedFiles(root) {
  const awaited = new Map()
  await watch(root, { renames: false }, (events) =>
    events.forEach(({ type, path }) => awaited.get(`${type} ${path}`)?.()),
  )
  async function reported(event, change) {
    await Promise.all([new Promise((resolve) => awaited.set(event, resolve)), change()])
    awaited.delete(event)
  }
  let serial = 0
  return async () => {
    const [top, bytes] = [join(root, `${serial++}`), someBytes()]
    const file = join(top, 'inner', 'file')
    await fs.mkdir(join(top, 'inner'), { recursive: true })
    await reported(`create ${file}`, () => fs.writeFile(file, bytes))
    assert.ok((await fs.readFile(file)).equals(bytes), 'The file differs from what was written')
    await reported(`delete ${file}`, () => fs.rm(top, { recursive: true }))
  }
}
