// The sweep's rows for lookups, children, datagrams and outgoing requests.
const { execFile, spawn, spawnSync } = require('node:child_process')
const dgram = require('node:dgram')
const dns = require('node:dns')
const { once } = require('node:events')
const http = require('node:http')
const { promisify } = require('node:util')
const { drain } = require('./files.cjs')

const rows = []
const row = (name, widths, make) => rows.push(...widths.map((width) => ({ name, width, make })))
const zeros = (mebibytes) => ['head', ['-c', `${mebibytes}M`, '/dev/zero']]

row('lookup', [1, 64], () => () => dns.promises.lookup('localhost'))
row('lookupService', [1, 64], () => () => dns.promises.lookupService('127.0.0.1', 80))

row('spawn', [1, 8], () => () => once(spawn('true', { stdio: 'ignore' }), 'close'))
row('execFile', [1, 8], () => () => promisify(execFile)('echo', ['hello']))
row('spawnSync', [1], () => () => spawnSync('echo', ['hello']))
row('spawnSync, 16 MiB of output', [1], () => () => spawnSync(...zeros(16), { maxBuffer: Infinity }))
row('spawnSync, 16 MiB of input', [1], () => {
  const input = Buffer.alloc(16 * 2 ** 20)
  return () => spawnSync('wc', ['-c'], { input })
})
row("a child's 200 MiB of output", [1], () => () => drain(spawn(...zeros(200)).stdout, 200 * 2 ** 20))

const roundTrips = (portOf) => async (_lane, after) => {
  const [socket, message] = [dgram.createSocket('udp4'), Buffer.alloc(64)]
  await once(socket.bind(0, '127.0.0.1'), 'listening')
  after(() => socket.close())
  const port = portOf(socket)
  return () => new Promise((resolve) => socket.once('message', resolve).send(message, port, '127.0.0.1'))
}
const [toEcho, toItself] = [() => Number(process.env.SWEEP_ECHO_PORT), (socket) => socket.address().port]
row('UDP round trip', [1, 16], roundTrips(toEcho))
row('UDP to the same socket', [1, 16], roundTrips(toItself))

const url = process.env.SWEEP_URL
row('http.get', [1, 64], () => async () => drain((await once(http.get(url), 'response'))[0], 5))
row('fetch', [1, 64], () => async () => (await fetch(url)).text())

module.exports = { rows }
