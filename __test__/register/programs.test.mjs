import { execFileSync, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { Tcp } from 'uvium'
import { LOOPBACK } from '../support/sockets.mjs'
import { closed, runNode, scratch, test } from '../support/test.mjs'

const REGISTER = ['--import', 'uvium/register']
const lacksRedis = spawnSync('redis-server', ['--version']).error !== undefined

async function printed(name, { flags = REGISTER, args = [], modules } = {}) {
  const env = { ...process.env, UVIUM_MODULES: modules }
  const { code, stdout, stderr } = await runNode([...flags, `__test__/register/programs/${name}.mjs`, ...args], { env })
  return code === 0 ? stdout.trim() : `ended with ${code}: ${stderr}`
}

/** The run without `register` shows that the program would notice libuv's handles. */
async function movesOffLibuv(t, name, onNode, ...args) {
  t.deepEqual([await printed(name, { args }), await printed(name, { args, flags: [] })], ['none', onNode])
}

test('no libuv socket or process handle is open while the modules work', async (t) => {
  await movesOffLibuv(t, 'modules', 'pipe,process,tcp,udp')
  t.is(await printed('modules', { flags: ['--require', 'uvium/register'] }), 'none')
})

test('UVIUM_MODULES picks the modules', async (t) => {
  for (const [modules, left] of Object.entries({
    '': 'pipe,process,tcp,udp',
    'net, http': 'pipe,process,udp',
    'net,dgram,child_process': 'tcp',
    http: 'pipe,process,tcp,udp',
  })) {
    t.is(await printed('modules', { modules }), left)
  }
  t.regex(await printed('modules', { modules: 'net,tls' }), /UVIUM_MODULES names 'tls', which is none of: net, http/)
})

for (const name of ['express', 'fastify', 'ws', 'undici']) test(name, (t) => movesOffLibuv(t, name, 'tcp'))

test('execa', (t) => movesOffLibuv(t, 'execa', 'pipe,process'))

test('fs-extra', async (t) => {
  t.is(await printed('fs-extra', { args: [scratch(t)] }), 'none')
  t.is(await printed('fs-extra', { args: [scratch(t)], flags: [] }), 'fs')
})

test(
  'ioredis, against a real redis-server',
  async (t) => {
    // Bound but not listening, which keeps the port from others and lets Redis have it.
    const holder = new Tcp().bind(LOOPBACK)
    const port = `${holder.getsockname().port}`
    const options = ['--bind', LOOPBACK.host, '--port', port, '--save', '', '--dir', scratch(t)]
    const redis = spawn('redis-server', options, { stdio: ['ignore', 'pipe', 'inherit'] })
    t.context.after(() => redis.kill() && once(redis, 'close'))
    for await (const line of createInterface(redis.stdout)) if (line.includes('Ready to accept')) break
    redis.stdout.resume()
    await closed(holder)
    await movesOffLibuv(t, 'ioredis', 'tcp', port)
  },
  { skip: lacksRedis },
)

test('TLS, https and http2', async (t) => {
  const pem = join(scratch(t), 'identity.pem')
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test'.split(' ')
  const output = ['-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', pem, '-out', pem]
  execFileSync('openssl', [...request, ...output], { stdio: 'ignore' })
  await movesOffLibuv(t, 'tls', 'tcp', pem)
})

test('a cluster shares its port', async (t) => t.is(await printed('cluster'), ''))

test('a forked child takes our pipe, socket and server', async (t) => t.is(await printed('fork'), ''))
