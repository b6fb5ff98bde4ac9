// Node's native handles for TCP and Unix sockets, and the private symbols that tie one to its socket.
import type { Socket } from 'node:net'
import { expect, expectMethods, type Members, nodeBinding, symbolOf } from './shape.js'

export interface NodeHandle {
  [key: symbol]: unknown
  readonly fd: number
  readonly bytesRead: number
  readonly bytesWritten: number
  reading: boolean
  onread: unknown
  onconnection(status: number, client?: NodeHandle): void
  open(fd: number): number
  listen(backlog: number): number
  getsockname?(into: object): number
  shutdown(request: object): number
  readStart(): number
  getAsyncId(): number
  hasRef(): boolean
  ref(): void
  unref(): void
  close(callback?: () => void): void
}

type HandleClass = (new (role: number) => NodeHandle) & { prototype: NodeHandle }
type Constants = { SOCKET: number; SERVER: number; UV_TCP_REUSEPORT?: number }

const tcp = nodeBinding<{ TCP: HandleClass; constants: Constants }>('tcp_wrap')
const pipe = nodeBinding<{ Pipe: HandleClass; constants: Constants }>('pipe_wrap')
export const [{ TCP }, { Pipe }] = [tcp, pipe]

for (const [name, { prototype }] of Object.entries({ TCP, Pipe })) {
  expectMethods(prototype, name, 'open listen shutdown readStart getAsyncId hasRef ref unref close')
}

/** Node's own class, whatever a mock has put in its place. */
export const NodeSocket = process.getBuiltinModule('node:net').Socket

const sampleHandle: Members = {}
const sample = new NodeSocket({ handle: sampleHandle, manualStart: true } as object) as Socket & Members

export const OWNER = symbolOf(sampleHandle, 'owner_symbol')
export const HANDLE = symbolOf(sample, 'kHandle')
export const ASYNC_ID = symbolOf(sample, 'async_id_symbol')
expect(sample[HANDLE] === sampleHandle && sampleHandle[OWNER] === sample, 'tie between a socket and its handle')
expect(typeof sampleHandle.onread === 'function', 'onread on the handle of a socket')

export function newNodeHandle(isTcp: boolean, role: 'SOCKET' | 'SERVER' = 'SOCKET'): NodeHandle {
  return isTcp ? new TCP(tcp.constants[role]) : new Pipe(pipe.constants[role])
}
