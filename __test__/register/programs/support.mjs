// The programs beside this file know nothing of uvium. Each checks its own results, and prints what libuv carried.
import { once } from 'node:events'

/** Prints the kinds of socket and process handle that libuv has open, besides standard I/O. */
export function printLibuvHandles() {
  const isIo = ({ type, fd }) => ['tcp', 'udp', 'pipe', 'process'].includes(type) && !(fd <= 2)
  const types = process.report
    .getReport()
    .libuv.filter(isIo)
    .map(({ type }) => type)
  console.log([...new Set(types)].sort().join() || 'none')
}

process.report.excludeNetwork = true

export async function portOf(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return server.address().port
}

export const textOf = async (stream) => Buffer.concat(await stream.toArray()).toString()
