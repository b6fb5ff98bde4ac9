// The programs beside this file know nothing of uvium. Each checks its own results, and prints what libuv carried.
import { once } from 'node:events'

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
