import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { Tcp } from 'uvium'
import { isWindows, onWindows, withoutPackage, withoutProgram, withoutSymlinks } from '../support/platform.mjs'
import { LOOPBACK } from '../support/sockets.mjs'
import { closed, root, runNode, scratch, test } from '../support/test.mjs'

const REGISTER = ['--import', 'uvium/register']
const ALL = 'accepted,fs_event,listener,process,udp'
/** Whichever was installed. It runs beside an emulated Node too, but not in Wine. */
const [BUNDLER] = readdirSync(join(root, 'node_modules/@esbuild'))
const ESBUILD = join(root, 'node_modules/@esbuild', BUNDLER, isWindows ? 'esbuild.exe' : 'bin/esbuild')
const SERVER = 'accepted,listener'

async function printed(name, { flags = REGISTER, args = [], modules = process.env.UVIUM_MODULES } = {}) {
  const env = { ...process.env, UVIUM_MODULES: modules }
  const { code, stdout, stderr } = await runNode([...flags, `__test__/register/programs/${name}.mjs`, ...args], { env })
  return code === 0 ? stdout.trim() : `ended with ${code}: ${stderr}`
}

/** The run without `register` shows that the program would notice libuv's handles. */
async function movesOffLibuv(t, name, onNode, ...args) {
  t.deepEqual([await printed(name, { args }), await printed(name, { args, flags: [] })], ['none', onNode])
}

test('libuv waits on no listener, accepted socket, UDP socket, child or watch', async (t) => {
  await movesOffLibuv(t, 'modules', ALL)
  t.is(await printed('modules', { flags: ['--require', 'uvium/register'] }), 'none')
})

test('UVIUM_MODULES picks the modules', async (t) => {
  for (const [modules, left] of Object.entries({
    '': ALL,
    'net, http': 'fs_event,process,udp',
    'net,dgram,child_process,fs,dns': SERVER,
    http: ALL,
  })) {
    t.is(await printed('modules', { modules }), left)
  }
  t.regex(await printed('modules', { modules: 'net,tls' }), /UVIUM_MODULES names 'tls', which is none of: net, http/)
})

for (const name of ['express', 'fastify', 'ws', 'undici']) test(name, (t) => movesOffLibuv(t, name, SERVER))

for (const name of ['sinon', 'nock', 'opentelemetry', 'grpc', 'express-middleware', 'fastify-stream']) {
  test(`${name} works as on Node`, async (t) => {
    const onNode = await printed(name, { flags: [] })
    t.notRegex(onNode, /^ended|^$/)
    t.is(await printed(name), onNode)
  })
}

test(
  'a bundle runs on the loop with its addon, and on Node without',
  async (t) => {
    const [folder, source] = [
      scratch(t),
      `require('uvium/register'); require('node:fs').stat('.', () => console.log(String(require('uvium/register').dropInCounts().fs.moved)))`,
    ]
    const outfile = join(folder, 'bundle.cjs')
    const options = ['--bundle', '--platform=node', '--loader:.node=copy', '--log-level=error', `--outfile=${outfile}`]
    execFileSync(ESBUILD, options, { input: source, cwd: root })
    t.like(await runNode([outfile], { cwd: folder }), { code: 0, stdout: '1\n', stderr: '' })
    for (const name of readdirSync(folder)) if (name.endsWith('.node')) rmSync(join(folder, name))
    const { code, stdout, stderr } = await runNode([outfile], { cwd: folder })
    t.deepEqual([code, stdout, stderr.match(/UVIUM_LEFT_TO_NODE/g).length], [0, '0\n', 1])
  },
  { skip: isWindows && withoutPackage('@esbuild/win32-x64') },
)

test('execa', (t) => movesOffLibuv(t, 'execa', 'process'))

test(
  'fs-extra',
  async (t) => {
    const nodesRequests = async (flags) => Number(await printed('fs-extra', { args: [scratch(t)], flags }))
    // Those that are left read a `Dir`.
    t.true((await nodesRequests(REGISTER)) < (await nodesRequests([])) / 2)
  },
  { skip: withoutSymlinks },
)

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
    await movesOffLibuv(t, 'ioredis', 'none', port)
  },
  { skip: withoutProgram('redis-server') },
)

test(
  'TLS, https and http2',
  async (t) => {
    const pem = join(scratch(t), 'identity.pem')
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test'.split(' ')
    const output = ['-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', pem, '-out', pem]
    execFileSync('openssl', [...request, ...output], { stdio: 'ignore' })
    t.deepEqual(
      [await printed('tls', { args: [pem] }), await printed('tls', { args: [pem], flags: [] })],
      ['accepted', SERVER],
    )
  },
  { skip: withoutProgram('openssl') },
)

test('a cluster shares its port', async (t) => t.is(await printed('cluster'), ''))

test('cluster workers lose no datagram of a shared socket', async (t) => t.is(await printed('cluster-udp'), ''), {
  skip: onWindows("Node's cluster shares no UDP socket"),
})

test('a forked child takes our pipe, socket and server', async (t) => t.is(await printed('fork'), ''))
