// A dgram.Socket that receives on our loop, many datagrams to a system call. Node's handle keeps the socket, and sends.
import { setImmediate } from '../../bridge/at-load.js'
import { Context } from '../../bridge/request.js'
import { Udp } from '../../handles/udp.js'
import { reasonOf } from '../errors.js'
import { placements } from '../placement.js'
import { descriptorOf, type HasDescriptor } from './descriptor.js'
import { sharingPort, type StandIn } from './seam.js'
import { shadow } from './shadow.js'
import { type AnyFunction, expectMethods, nodeBinding } from './shape.js'
import { whenShared } from './shared-handles.js'

interface UdpHandle extends HasDescriptor {
  readonly owner?: object
  onmessage(length: number, handle: UdpHandle, message?: Buffer, sender?: object): void
}

const { UDP } = nodeBinding<{ UDP: { prototype: object } }>('udp_wrap')
expectMethods(UDP.prototype, 'UDP', 'recvStop hasRef ref unref close')

/** Those that have been given a descriptor, as by socket activation. */
const opened = new WeakSet<UdpHandle>()

export const open: StandIn<UdpHandle> = (nodes, handle, args: unknown[]) => {
  opened.add(handle)
  return nodes.apply(handle, args)
}

/** A handle that has been sent has had some methods of the socket's first handle copied onto it. */
const isFromElsewhere = (handle: UdpHandle) =>
  !sharingPort.has(handle) &&
  (opened.has(handle) || (Object.hasOwn(handle, 'bind') && !Object.hasOwn(handle, 'connect')))

/** Messages arrive in the asynchronous context in which their socket was made. */
const origins = new WeakMap<object, Context>()

export function noteOrigin(socket: object): void {
  if (!origins.has(socket)) origins.set(socket, new Context())
}

export const getAsyncId: StandIn<UdpHandle> = (nodes, handle) => {
  if (handle.owner) noteOrigin(handle.owner)
  return nodes.call(handle)
}

function receive(ours: Udp, handle: UdpHandle): void {
  ours.openDuplicate(descriptorOf(handle)).recvStart((error, message, sender) => {
    if (error) return handle.onmessage(error.errno, handle)
    const family = sender.family === 'ipv4' ? 'IPv4' : 'IPv6'
    handle.onmessage(message.length, handle, message, { address: sender.host, family, port: sender.port })
  })
}

/** The rest of a batch would be lost to the other readers if this one closed. */
const SHARED = 'other processes read it too'

function handBack(ours: Udp, handle: UdpHandle, nodesStart: AnyFunction): void {
  if (ours.closing) return
  ours.close()
  nodesStart.call(handle)
  placements.dgram.handedBack('a socket', SHARED)
}

export const recvStart: StandIn<UdpHandle> = (nodes, handle) => {
  if (isFromElsewhere(handle)) {
    placements.dgram.left('a socket', SHARED)
    return nodes.call(handle)
  }
  let ours!: Udp
  try {
    ours = new Udp()
    ours.ownsChunks = true
    const origin = origins.get(handle.owner!) ?? new Context()
    origin.runInAsyncScope(receive, undefined, ours, handle)
  } catch (error) {
    ours?.close()
    placements.dgram.left('a socket', reasonOf(error))
    return nodes.call(handle)
  }
  if (!handle.hasRef()) ours.unref()
  shadow(handle, ours, { recvStart: () => 0, recvStop: () => (ours.close(), 0) })
  const giveToNode = () => handBack(ours, handle, nodes)
  whenShared(handle, () => (ours.loop.bridge.isRunning ? setImmediate(giveToNode) : giveToNode()))
  placements.dgram.moved('a socket')
  return 0
}
