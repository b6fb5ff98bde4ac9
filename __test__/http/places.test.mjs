// The engine in each place that a server can stand, and with each way of watching one.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { onWindows } from '../support/platform.mjs'
import { alike } from '../support/alike.mjs'
import { root, runNode, scratch, test } from '../support/test.mjs'
import { onEngine } from './support.mjs'

test(
  'on a Unix socket',
  async (t) => {
    const script = async ({ once, say, textOf }, folder) => {
      const http = require('node:http')
      const socketPath = `${folder}/${process.pid}`
      const server = http.createServer((request, response) => response.end(`${request.socket.remoteAddress}`))
      await once(server.listen(socketPath), 'listening')
      const [response] = await once(http.get({ socketPath, agent: false }), 'response')
      say(await textOf(response))
      server.close()
    }
    await onEngine(t, script, ['"undefined"'], { args: [scratch(t)] })
  },
  { skip: onWindows('a named pipe stays with Node') },
)

test('under TLS, with bodies both ways on one connection', async (t) => {
  const script = async ({ listen, once, say, textOf, tlsServer, tlsClient }) => {
    const https = require('node:https')
    const server = https.createServer(tlsServer, (request, response) => request.pipe(response))
    const agent = new https.Agent({ ...tlsClient, keepAlive: true })
    const options = { host: '127.0.0.1', port: await listen(server), method: 'POST', agent }
    for (const length of [0, 5, 3e6]) {
      const request = https.request(options).end('x'.repeat(length))
      const [response] = await once(request, 'response')
      say((await textOf(response)).length, request.reusedSocket)
      await new Promise(setImmediate)
    }
    server.close()
  }
  const { http } = await alike(t, script, ['0 false', '5 true', '3000000 true'])
  t.deepEqual(http, { moved: 1, left: { 'it serves TLS': 1 }, handedBack: {} })
})

test('under TLS, a chunk has memory of its own, also after an upgrade or a hand-over', async (t) => {
  const script = async ({ get, listen, once, say, tlsServer, tlsClient }) => {
    const chunks = []
    const keep = (stream, socket) => stream.on('data', (chunk) => chunks.push(chunk) && socket.end())
    const server = require('node:https').createServer(tlsServer, (request) => {
      keep(request, request.socket).socket.write('go')
    })
    server.on('upgrade', (_request, socket) => keep(socket, socket).write('go'))
    const port = await listen(server)
    const heads = [
      'Content-Length: 3',
      'Connection: upgrade\r\nUpgrade: x',
      'Expect: 100-continue\r\nContent-Length: 3',
    ]
    for (const [index, head] of heads.entries()) {
      const client = require('node:tls').connect({ host: '127.0.0.1', port, ...tlsClient })
      client.write(get('/', `${head}\r\n`))
      await once(client, 'data')
      await once(client.resume().end(`${index}`.repeat(3)), 'close')
    }
    say(chunks.join(), new Set(chunks.map((chunk) => chunk.buffer)).size)
    server.close()
  }
  t.like(await alike(t, script, ['"000,111,222" 3']), { http: { moved: 3 } })
})

const ANSWER_WITH_COUNTS = `require('node:http').createServer((_request, response) =>
  response.end(JSON.stringify(require('uvium/register').dropInCounts().http)))`
const ASK = `(port) => require('node:stream/consumers').text(require('node:net').connect(port, '127.0.0.1').end('GET / HTTP/1.0\\r\\n\\r\\n'))
  .then((answer) => console.log(answer.split('\\n').at(-1)))`
const counts = (moved) => `{"moved":${moved},"left":{},"handedBack":{}}\n`

async function printed(t, source, env) {
  const file = join(scratch(t), 'main.cjs')
  writeFileSync(file, source.replaceAll("'uvium/register'", JSON.stringify(join(root, 'dist/register/index.js'))))
  const { stdout, stderr } = await runNode(['--require', 'uvium/register', file], { env: { ...process.env, ...env } })
  return stdout + stderr
}

// With 'rr', the listener is the primary's.
for (const [policy, moved] of Object.entries({ rr: 1, none: 2 })) {
  test(`in a cluster worker, with the policy '${policy}'`, async (t) => {
    const source = `const cluster = require('node:cluster')
      if (cluster.isWorker) ${ANSWER_WITH_COUNTS}.listen(0, '127.0.0.1')
      else cluster.fork().on('listening', ({ port }) => (${ASK})(port).then(() => cluster.disconnect()))`
    t.is(await printed(t, source, { NODE_CLUSTER_SCHED_POLICY: policy }), counts(moved))
  })
}

test(
  'in a Worker that has taken over a port with reusePort',
  async (t) => {
    const source = `const { Worker, isMainThread, workerData, parentPort } = require('node:worker_threads')
    const listen = (port, done) => ${ANSWER_WITH_COUNTS}.listen({ host: '127.0.0.1', port, reusePort: true }, done)
    if (!isMainThread) listen(workerData, () => parentPort.postMessage(''))
    else listen(0, function () {
      const { port } = this.address()
      const worker = new Worker(__filename, { workerData: port })
      worker.on('message', () => this.close(() => (${ASK})(port).then(() => worker.terminate())))
    })`
    t.is(await printed(t, source), counts(2))
  },
  { skip: onWindows('there is no reusePort') },
)

test('with classes of its own for requests and responses', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const http = require('node:http')
    class IncomingMessage extends http.IncomingMessage {
      kind = 'own'
    }
    class ServerResponse extends http.ServerResponse {
      end(text) {
        return super.end(`<${text}>`)
      }
    }
    const server = http.createServer({ IncomingMessage, ServerResponse }, ({ kind }, response) => response.end(kind))
    say((await talk(await listen(server), get('/', 'Connection: close\r\n')).until()).slice(-5))
    server.close()
  }
  await onEngine(t, script, ['"<own>"'])
})

test('diagnostics channels and AsyncLocalStorage follow each request', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const storage = new (require('node:async_hooks').AsyncLocalStorage)()
    for (const name of ['request.start', 'response.created', 'response.finish']) {
      require('node:diagnostics_channel').subscribe(`http.server.${name}`, (message) => {
        say(name, Object.keys(message), message.request.url, storage.getStore())
      })
    }
    const server = require('node:http').createServer((request, response) => {
      say('handler', storage.getStore())
      storage.run(request.url, () => {
        response
          .on('finish', () => say('finish', storage.getStore()))
          .on('close', () => say('close', storage.getStore()))
        setImmediate(() => response.end(storage.getStore()))
      })
    })
    const client = talk(await storage.run('listen', listen, server), get('/a'))
    await client.until(/\/a/)
    client.write(get('/b', 'Connection: close\r\n'))
    await client.until()
    server.close()
  }
  await onEngine(t, script)
})

test('an upgraded socket stays on the loop, with the bytes that came with its head', async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const server = require('node:http').createServer()
    server.on('upgrade', (_request, socket, head) => socket.write(head) && socket.pipe(socket))
    const client = talk(await listen(server), `${get('/', 'Connection: upgrade\r\nUpgrade: echo\r\n')}early `)
    await client.until(/early/)
    say(await client.end('late').until())
    server.close()
  }
  const { net, http } = await alike(t, script, ['"early late"'])
  t.deepEqual([http.moved, http.handedBack, net.handedBack], [2, {}, {}])
})

test('Expect, early hints and maxRequestsPerSocket', async (t) => {
  const script = async ({ listen, talk, get, statuses, say }) => {
    const server = require('node:http').createServer((request, response) => {
      response.writeEarlyHints({ link: '</a>; rel=preload' })
      request.resume().on('end', () => response.end('done'))
    })
    const port = await listen(server)
    const client = talk(port, get())
    await client.until(/done/)
    client.write(get('/', 'Expect: 100-continue\r\nContent-Length: 1\r\nConnection: close\r\n'))
    await client.until(/100/)
    client.write('x')
    say(statuses(await client.until()))
    server.maxRequestsPerSocket = 1
    say(statuses(await talk(port, get() + get('/', 'Connection: close\r\n')).until()))
    server.close()
  }
  const { http } = await alike(t, script, ['"103,200,100,103,200"', '"103,200,503"'])
  t.deepEqual(
    [http.handedBack, http.left],
    [{ 'a request has an Expect header': 1 }, { 'maxRequestsPerSocket is set': 1 }],
  )
})
