// Node's IPC channel carries only Node's own handles, so one of ours travels as a twin on a copy of its descriptor.
import type * as dgram from 'node:dgram'
import { EventEmitter } from 'node:events'
import { original } from '../node/builtins.js'
import { copyDescriptor } from '../node/descriptor.js'

type Callback = (error: Error | null) => void

interface Twin {
  handle: object
  /** Once it has been sent. */
  release(): void
}

function twinOf(ours: EventEmitter, fd: number): Twin {
  const [{ Server, Socket }, { createSocket }] = [original('net'), original('dgram')]
  if ('type' in ours) {
    const twin = createSocket((ours as { type: dgram.SocketType }).type).bind({ fd, exclusive: true })
    twin.on('message', (...args) => ours.emit('message', ...args))
    return { handle: twin, release: () => twin.close() }
  }
  const socket = new Socket({ fd, manualStart: true } as object)
  // Listening would take connections away from ours.
  const [_handle, release] = [Reflect.get(socket, '_handle'), () => socket.destroy()]
  if (ours instanceof Server) return { handle: Object.assign(new Server(), { _handle }), release }
  if (!(ours instanceof EventEmitter)) return { handle: _handle, release }
  // Through this, the server goes on counting the connection. Ours takes itself off the count.
  const { server } = ours as { server?: { _connectionKey: string; _setupWorker(list: unknown): void } }
  const counter = server && { _connectionKey: server._connectionKey, _setupWorker: server._setupWorker.bind(server) }
  return { handle: Object.assign(socket, { server: counter }), release }
}

/** `args` are those of `send`: a message, a handle, and perhaps options and a callback. */
export function sendHandle(send: (...args: unknown[]) => unknown, args: unknown[]): unknown {
  const [message, ours, ...rest] = args as [unknown, EventEmitter & { destroy?(): void }, ...unknown[]]
  const fd = copyDescriptor(ours)
  if (fd === undefined) return send(...args)
  const callback = rest.find((argument) => typeof argument === 'function') as Callback | undefined
  const options = (typeof rest[0] === 'function' ? undefined : rest[0]) as { keepOpen?: boolean } | undefined
  const twin = twinOf(ours, fd)
  try {
    const result = send(message, twin.handle, options, (error: Error | null) => {
      twin.release()
      if (callback) callback(error)
      else if (error) ours.emit('error', error)
    })
    if (!options?.keepOpen) ours.destroy?.()
    return result
  } catch (error) {
    twin.release()
    throw error
  }
}
