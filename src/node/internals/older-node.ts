// Options that the drop-ins have on every Node, also where Node's own modules lack them: `reusePort`, block lists and
// the type of service.
import type * as dgram from 'node:dgram'
import type * as net from 'node:net'
import { codedError, invalidType } from '../../arguments/errors.js'
import { checkInteger } from '../../arguments/validate.js'
import { nextTick } from '../../bridge/at-load.js'
import { duplicateDescriptor } from '../../bridge/binding.js'
import { check } from '../../bridge/error.js'
import { Tcp } from '../../handles/tcp.js'
import { Udp } from '../../handles/udp.js'
import { constructorOf } from '../drop-in.js'
import { statusOf } from '../errors.js'
import { descriptorOf } from './descriptor.js'
import { sharingPort } from './seam.js'
import { type AnyFunction, findSymbol, override } from './shape.js'

const nodeNet = process.getBuiltinModule('node:net')
const takes = (Class: object, option: string) => Function.prototype.toString.call(Class).includes(option)

function blockListIn(options: unknown, name: string): net.BlockList | undefined {
  const list = (Object(options) as Record<string, unknown>)[name]
  if (list && !(list instanceof nodeNet.BlockList))
    throw invalidType(`options.${name}`, 'an instance of net.BlockList', list)
  return (list as net.BlockList) || undefined
}

const blocks = (list: net.BlockList | undefined, ip = '') =>
  list?.check(ip, ip.includes(':') ? 'ipv6' : 'ipv4') ?? false
const blockedError = (ip: string) => codedError('ERR_IP_BLOCKED', `IP(${ip}) is blocked by net.BlockList`)

export function addServerOptions(server: net.Server, options: unknown): void {
  const list = takes(nodeNet.Server, 'blockList') ? undefined : blockListIn(options, 'blockList')
  if (!list) return
  const emit: AnyFunction = (...args) => {
    const socket = args[0] === 'connection' ? (args[1] as net.Socket) : undefined
    if (socket && blocks(list, socket.remoteAddress)) return Boolean(socket.destroy())
    return Object.getPrototypeOf(server).emit.apply(server, args)
  }
  override(Object.assign(server, { blockList: list }), { emit })
}

function refuseBlocked(socket: net.Socket, list: net.BlockList): void {
  socket.on('connectionAttempt', (ip: string) => {
    const handle = Reflect.get(socket, '_handle') as object
    const refuse = () => (nextTick(() => socket.destroy(blockedError(ip))), 0)
    if (blocks(list, ip)) override(handle, { connect: refuse, connect6: refuse })
  })
}

function typeOfService(socket: net.Socket, value?: number): number {
  using tcp = new Tcp()
  return tcp.openDuplicate(descriptorOf(Reflect.get(socket, '_handle'))).typeOfService(value)
}

export function addSocketOptions(socket: net.Socket, options: unknown): void {
  const list = takes(nodeNet.Socket, 'blockList') ? undefined : blockListIn(options, 'blockList')
  if (list) refuseBlocked(socket, list)
  if ('setTypeOfService' in nodeNet.Socket.prototype) return
  let wanted: number | undefined
  const setTypeOfService = (value: number) => {
    checkInteger(value, 'tos', 0, 255)
    wanted = value
    if (socket.pending) socket.once('connect', () => setTypeOfService(wanted!))
    else if (socket.remoteAddress) typeOfService(socket, value)
    return socket
  }
  const getTypeOfService = () => (!socket.pending && socket.remoteAddress ? typeOfService(socket) : (wanted ?? 0))
  override(socket, { setTypeOfService, getTypeOfService })
  const { typeOfService: given } = Object(options) as { typeOfService?: number }
  if (given !== undefined) setTypeOfService(given)
}

/** `Socket` and `connect` with the options above. None where Node has them all. */
export function clientExports(): object {
  if ('setTypeOfService' in nodeNet.Socket.prototype) return {}
  const Socket = constructorOf(nodeNet.Socket, { after: (socket, [options]) => addSocketOptions(socket, options) })
  const connect = (...args: unknown[]) => {
    const socket = Reflect.apply(nodeNet.connect, nodeNet, args) as net.Socket
    addSocketOptions(socket, args[0])
    return socket
  }
  return { Socket, Stream: Socket, connect, createConnection: connect }
}

interface UdpHandle {
  open(fd: number): number
}

export function addDgramOptions(socket: dgram.Socket, options: unknown): void {
  const state = findSymbol(socket, 'state symbol')
  // `reusePort` came to Node before the block lists.
  if (!state || takes(process.getBuiltinModule('node:dgram').Socket, 'sendBlockList')) return
  const [toReceive, toSend] = ['receiveBlockList', 'sendBlockList'].map((name) => blockListIn(options, name))
  const { reusePort, reuseAddr, ipv6Only } = Object(options) as dgram.SocketOptions
  if (!toReceive && !toSend && !reusePort) return
  const { handle } = Reflect.get(socket, state) as {
    handle: UdpHandle & Record<string, AnyFunction>
  }
  const { connect, send } = handle

  const bind = (host: string, port: number) =>
    statusOf(() => {
      using udp = new Udp()
      udp.bind({ host, port, reusePort: true, reuseAddr: !!reuseAddr, ipv6Only: !!ipv6Only })
      const copy = duplicateDescriptor(udp.fileno())
      // A Worker can be terminated in any function of JavaScript, so none may run while the copy has no owner.
      const status = copy < 0 ? copy : handle.open(copy)
      if (copy >= 0 && status < 0) new Udp().open(copy).close()
      check(status, 'open')
    })
  if (reusePort) {
    override(handle, { bind })
    sharingPort.add(handle)
  }

  const { EPERM } = process.getBuiltinModule('node:os').constants.errno
  const unlessBlocked =
    (nodes: AnyFunction, at: number): AnyFunction =>
    (...args) =>
      typeof args[at] === 'string' && blocks(toSend, args[at]) ? -EPERM : nodes.apply(handle, args)
  if (toSend) override(handle, { connect: unlessBlocked(connect, 0), send: unlessBlocked(send, 4) })

  const emit: AnyFunction = (...args) =>
    !(args[0] === 'message' && blocks(toReceive, (args[2] as dgram.RemoteInfo).address)) &&
    Object.getPrototypeOf(socket).emit.apply(socket, args)
  if (toReceive) override(socket, { emit })
}
