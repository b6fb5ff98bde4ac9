// Takes a socket from connect options to an established connection: name lookup, then one attempt per address.
import type { LookupAddress, LookupOptions } from 'node:dns'
import type { BlockList, LookupFunction, TcpSocketConnectOpts } from 'node:net'
import { codedError, invalidType } from '../../arguments/errors.js'
import { errorCodes } from '../../bridge/error.js'
import { Pipe } from '../../handles/pipe.js'
import type { Stream } from '../../handles/stream.js'
import { Tcp } from '../../handles/tcp.js'
import { Timer } from '../../handles/timer.js'
import {
  checkBoolean,
  checkFunction,
  checkInteger,
  checkNumber,
  checkString,
  readText,
} from '../../arguments/validate.js'
import { loadDns } from '../dns/load.js'
import { original } from '../builtins.js'
import { blockedError, endpointError, statusOf } from '../errors.js'
import { isBlocked, toPort } from './arguments.js'

const nodeNet = original('net')

const { isIP } = nodeNet
const MIN_ATTEMPT_TIMEOUT = 10

/** The socket that dials. */
export interface Dialer {
  readonly blockList: BlockList | undefined
  /** False once the socket has been destroyed, or has begun another `connect`. */
  isWanted(): boolean
  /** Replaces the socket's stream. */
  use(stream: Stream): void
  emit(event: string, ...args: unknown[]): void
  noteAttempts(addresses: string[]): void
  succeed(): void
  fail(error: Error): void
}

interface Plan {
  host: string
  port: number
  localAddress?: string
  localPort?: number
  attemptTimeout: number
}

export function dialPath(dialer: Dialer, path: unknown): void {
  checkString(path, 'options.path')
  const pipe = new Pipe()
  dialer.use(pipe)
  const finish = (status: number) => {
    if (!dialer.isWanted()) return
    if (status === 0) dialer.succeed()
    else dialer.fail(endpointError(status, 'connect', path))
  }
  dialer.emit('connectionAttempt', path)
  const status = statusOf(() => pipe.connect(path, (error) => finish(error?.errno ?? 0)))
  if (status < 0) finish(status)
}

export function dialHost(dialer: Dialer, options: TcpSocketConnectOpts): void {
  const plan = readPlan(options)
  const { autoSelectFamily: given, lookup } = options
  if (given != null) checkBoolean(given, 'options.autoSelectFamily')
  const family = isIP(plan.host)
  if (!family && lookup != null) checkFunction(lookup, 'options.lookup')
  const tcp = new Tcp()
  dialer.use(tcp)
  if (family) return process.nextTick(tryInTurn, dialer, plan, tcp, [{ address: plan.host, family }])

  const dns = loadDns()
  const wanted = ({ IPv4: 4, IPv6: 6 } as Record<string, number>)[String(options.family)] ?? options.family
  const isAnyFamily = wanted !== 4 && wanted !== 6
  const query: LookupOptions = { family: wanted, hints: options.hints || (isAnyFamily ? dns.ADDRCONFIG : 0) }
  if (isAnyFamily && !plan.localAddress && (given ?? nodeNet.getDefaultAutoSelectFamily())) query.all = true
  resolve(dialer, plan, lookup ?? (dns.lookup as LookupFunction), query, (found) => tryInTurn(dialer, plan, tcp, found))
}

function readPlan(options: TcpSocketConnectOpts): Plan {
  const { localAddress, localPort, port, autoSelectFamilyAttemptTimeout: timeout } = options
  const host = readText(options.host || 'localhost', 'options.host')
  if (localAddress && !isIP(localAddress)) throw invalidAddress(localAddress)
  if (localPort) checkNumber(localPort, 'options.localPort')
  if (port !== undefined && typeof port !== 'number' && typeof port !== 'string') {
    throw invalidType('options.port', 'one of type number or string', port)
  }
  if (timeout != null) checkInteger(timeout, 'options.autoSelectFamilyAttemptTimeout', 1)
  return {
    host,
    port: toPort(port ?? 0, 'Port'),
    localAddress,
    localPort: localPort && toPort(localPort, 'options.localPort'),
    attemptTimeout: Math.max(timeout ?? nodeNet.getDefaultAutoSelectFamilyAttemptTimeout(), MIN_ATTEMPT_TIMEOUT),
  }
}

const invalidAddress = (ip: unknown) => codedError('ERR_INVALID_IP_ADDRESS', `Invalid IP address: ${ip}`, TypeError)

function resolve(
  dialer: Dialer,
  { host, port }: Plan,
  lookup: LookupFunction,
  query: LookupOptions,
  proceed: (addresses: LookupAddress[]) => void,
): void {
  const failSoon = (error: Error) => process.nextTick(() => dialer.isWanted() && dialer.fail(error))
  lookup(host, query, (error, result, family) => {
    if (!dialer.isWanted()) return
    const found = (query.all && !error ? Array.from(result as []) : [{ address: result, family }]) as LookupAddress[]
    for (const entry of found) {
      dialer.emit('lookup', error, entry.address, entry.family, host)
      if (!dialer.isWanted()) return
    }
    if (error) return failSoon(error)
    const isAddress = (entry?: LookupAddress) => typeof entry?.address === 'string' && isIP(entry.address) !== 0
    const usable = found.filter((entry) => isAddress(entry) && (entry.family === 4 || entry.family === 6))
    if (usable.length > 0) return proceed(alternateFamilies(usable))
    if (!isAddress(found[0])) return failSoon(invalidAddress(found[0]?.address))
    const message = `Invalid address family: ${found[0].family} ${host}:${port}`
    failSoon(Object.assign(codedError('ERR_INVALID_ADDRESS_FAMILY', message, RangeError), { host, port }))
  })
}

/** Without repeats, starting with the family of the first (RFC 8305). */
function alternateFamilies(addresses: LookupAddress[]): LookupAddress[] {
  const unique = [...new Map(addresses.map((entry) => [entry.address, entry])).values()]
  const first = unique.filter((entry) => entry.family === unique[0].family)
  const second = unique.filter((entry) => entry.family !== unique[0].family)
  return unique.flatMap((_, index) => [first[index], second[index]]).filter(Boolean)
}

function tryInTurn(dialer: Dialer, plan: Plan, firstTcp: Tcp, addresses: LookupAddress[]): void {
  const errors: NodeJS.ErrnoException[] = []
  const attempted: string[] = []
  if (addresses.length > 1) dialer.noteAttempts(attempted)

  const next = (tcp: Tcp): void => {
    if (!dialer.isWanted()) return
    const target = addresses[errors.length]
    const isLast = errors.length === addresses.length - 1
    attempted.push(`${target.address}:${plan.port}`)
    attempt(dialer, plan, tcp, target, isLast ? 0 : plan.attemptTimeout, (error) => {
      if (!dialer.isWanted()) return
      if (!error) return dialer.succeed()
      if (addresses.length === 1) return dialer.fail(error)
      errors.push(error)
      if (isLast) return dialer.fail(Object.assign(new AggregateError(errors), { code: errors[0].code }))
      const fresh = new Tcp()
      dialer.use(fresh)
      next(fresh)
    })
  }
  next(firstTcp)
}

function attempt(
  dialer: Dialer,
  { port, localAddress, localPort }: Plan,
  tcp: Tcp,
  { address, family }: LookupAddress,
  timeout: number,
  done: (error?: Error) => void,
): void {
  const local = { host: localAddress || (family === 4 ? '0.0.0.0' : '::'), port: localPort || 0 }
  if (localAddress || localPort) {
    const status = statusOf(() => tcp.bind(local).getsockname())
    if (status < 0) return done(endpointError(status, 'bind', local.host, localPort))
  }
  if (isBlocked(dialer.blockList, address)) {
    const error = blockedError(address)
    dialer.emit('connectionAttemptFailed', address, port, family, error)
    return done(error)
  }

  const timer = timeout > 0 ? new Timer().unref() : undefined
  let isOver = false
  const finish = (status: number, timedOut = false): void => {
    if (isOver) return
    isOver = true
    timer?.close()
    if (status === 0 || !dialer.isWanted()) return done()
    const error = endpointError(status, 'connect', address, port, localPort ? `${local.host}:${localPort}` : undefined)
    if (localPort) Object.assign(error, { localAddress: local.host, localPort })
    if (timedOut) dialer.emit('connectionAttemptTimeout', address, port, family)
    else dialer.emit('connectionAttemptFailed', address, port, family, error)
    done(error)
  }
  timer?.start(timeout, 0, () => finish(errorCodes.ETIMEDOUT, true))
  dialer.emit('connectionAttempt', address, port, family)
  const status = statusOf(() => tcp.connect({ host: address, port }, (error) => finish(error?.errno ?? 0)))
  if (status < 0) finish(status)
}
