// Opens the stream that a server listens on.
import type { ListenOptions } from 'node:net'
import { errorCodes, UvError } from '../../bridge/error.js'
import { guessHandle } from '../../system/misc.js'
import { Pipe } from '../../handles/pipe.js'
import type { StatusCallback } from '../../handles/stream.js'
import { Tcp } from '../../handles/tcp.js'
import { HANDLE } from '../descriptor.js'
import { errnoOf, listenError } from '../errors.js'
import { openStream } from './connection.js'

export type Listener = Tcp | Pipe

/** Where to listen: a descriptor, a path, or else a port on a numeric host or on all. */
export interface Place extends ListenOptions {
  fd?: number
}

/** Returns the listening stream, or the error to emit. */
export function listenOn(place: Place, backlog: number, onConnection: StatusCallback): Listener | Error {
  const { fd, path, port = -1, host } = place
  let address = path ?? host
  let stream: Listener | undefined
  const bindTcp = (host: string) => {
    stream?.close()
    address = host
    const tcp = (stream = new Tcp())
    const ipv6Only = place.ipv6Only === true && host.includes(':')
    return tcp.bind({ host, port, ipv6Only, reusePort: place.reusePort === true })
  }
  const bindAll = () => {
    try {
      return bindTcp('::')
    } catch {
      // The machine has no IPv6.
      return bindTcp('0.0.0.0')
    }
  }

  try {
    if (fd !== undefined) {
      if (!['tcp', 'pipe'].includes(guessHandle(fd))) throw new UvError(errorCodes.EINVAL, 'listen')
      stream = openStream(fd)
    } else if (path !== undefined) {
      const pipe = (stream = new Pipe())
      pipe.bind(path)
      const [readable, writable] = [place.readableAll === true, place.writableAll === true]
      if (readable || writable) pipe.chmod({ readable, writable })
    } else {
      stream = host ? bindTcp(host) : bindAll()
    }
    return stream.listen(backlog, onConnection)
  } catch (error) {
    stream?.close()
    return listenError(errnoOf(error), address, fd === undefined ? port : undefined)
  }
}

/** A server's `_handle`. Packages look at it to see whether the server listens, and give it to children. */
export function handleFor(listener: Listener): object {
  return {
    fd: listener.fileno(),
    close: (callback?: () => void) => listener.close(callback),
    ref: () => void listener.ref(),
    unref: () => void listener.unref(),
    get [HANDLE]() {
      return listener.closing ? undefined : listener
    },
  }
}
