// The programs beside this file know nothing of uvium. Each checks its own results, and prints what libuv carried.
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { request } from 'node:http'
import { Socket } from 'node:net'
import { isWine } from '../../support/platform.mjs'

// Wine lacks the options that Node sets for it, and the connection would fail.
if (isWine)
  Socket.prototype.setKeepAlive = function () {
    return this
  }

/** Prints what libuv waits on, of the kinds that uvium takes. */
export function printLibuvHandles() {
  const handles = process.report.getReport().libuv
  const isListener = ({ type, localEndpoint, remoteEndpoint }) => type === 'tcp' && localEndpoint && !remoteEndpoint
  const ports = handles.filter(isListener).map(({ localEndpoint }) => localEndpoint.port)
  const kindOf = (handle) => {
    if (handle.type !== 'tcp') return ['udp', 'process', 'fs_event'].includes(handle.type) ? handle.type : []
    return isListener(handle) ? 'listener' : ports.includes(handle.localEndpoint?.port) ? 'accepted' : []
  }
  const kinds = handles.filter(({ is_active }) => is_active).flatMap(kindOf)
  console.log([...new Set(kinds)].sort().join() || 'none')
}

process.report.excludeNetwork = true

export async function portOf(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return server.address().port
}

export const textOf = async (stream) => Buffer.concat(await stream.toArray()).toString()

export const digest = (bytes) => createHash('sha1').update(bytes).digest('hex')

/** Prints all of an answer that does not depend on the time. */
export async function printAnswer(port, { body, decode = (bytes) => bytes, ...options }) {
  const [response] = await once(request({ host: '127.0.0.1', port, ...options }).end(body), 'response')
  const bytes = decode(Buffer.concat(await response.toArray()))
  const headers = response.rawHeaders.join('|').replace(/Date\|[^|]*/, '')
  console.log(response.statusCode, headers, bytes.length, digest(bytes))
}

/** Under `register`, fails unless every connection has stayed on the engine. */
export async function expectEngine() {
  if (!process.execArgv.includes('uvium/register')) return
  const { moved, left, handedBack } = (await import('uvium/register')).dropInCounts().http
  if (moved < 2 || Object.keys({ ...left, ...handedBack }).length > 0) throw new Error('The engine was not used')
}
