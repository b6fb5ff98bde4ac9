// Errors in the shapes that Node gives them.
import { codedError } from '../arguments/errors.js'
import { errName, strerror, UvError } from '../bridge/error.js'

export type SystemError = NodeJS.ErrnoException & { address?: string; port?: number }

function systemError(errno: number, syscall: string, message: string): SystemError {
  return Object.assign(new Error(message), { errno, code: errName(errno), syscall })
}

/** "read ECONNRESET" */
export function errnoError(errno: number, syscall: string): SystemError {
  return systemError(errno, syscall, `${syscall} ${errName(errno)}`)
}

function withEndpoint(error: SystemError, address: string | undefined, port: number | undefined): SystemError {
  return Object.assign(error, { address }, port ? { port } : {})
}

function formatEndpoint(address?: string, port?: number): string {
  if (port && port > 0) return ` ${address}:${port}`
  return address ? ` ${address}` : ''
}

/** "connect ECONNREFUSED 127.0.0.1:80" */
export function endpointError(errno: number, syscall: string, address?: string, port?: number, local?: string) {
  const message = `${syscall} ${errName(errno)}${formatEndpoint(address, port)}${local ? ` - Local (${local})` : ''}`
  return withEndpoint(systemError(errno, syscall, message), address, port)
}

/** "listen EADDRINUSE: address already in use :::80" */
export function listenError(errno: number, address?: string, port?: number): SystemError {
  const message = `listen ${errName(errno)}: ${strerror(errno)}${formatEndpoint(address, port)}`
  return withEndpoint(systemError(errno, 'listen', message), address, port)
}

export const blockedError = (ip: string): Error => codedError('ERR_IP_BLOCKED', `IP(${ip}) is blocked by net.BlockList`)

export const descriptorKindError = (kind: string): Error =>
  codedError('ERR_INVALID_FD_TYPE', `Unsupported fd type: ${kind.toUpperCase()}`, TypeError)

/** `which` is such as '"port" argument'. */
export const missingError = (which: string): Error =>
  codedError('ERR_MISSING_ARGS', `The ${which} must be specified`, TypeError)

/** The error number of what a handle threw. Anything else is thrown on. */
export function errnoOf(error: unknown): number {
  if (error instanceof UvError) return error.errno
  throw error
}

/** Runs a handle operation, and returns 0 or its error number. */
export function statusOf(operation: () => unknown): number {
  try {
    operation()
    return 0
  } catch (error) {
    return errnoOf(error)
  }
}
