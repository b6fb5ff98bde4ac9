import { codedError, invalidType } from '../../handles/argument-errors.js'
import type { Bytes } from '../../handles/bridge/write-stage.js'
import { encode, viewOf } from '../../handles/bytes.js'

const BYTES = 'of type string or an instance of Buffer, TypedArray, or DataView'

function bytesOf(value: unknown, name: string, whole = value): Bytes {
  if (typeof value === 'string') return value
  if (ArrayBuffer.isView(value)) return viewOf(value)
  throw invalidType(name, BYTES, whole)
}

export function readMessage(message: unknown): Bytes {
  if (!Array.isArray(message)) return bytesOf(message, 'buffer')
  return Buffer.concat(Array.from(message, (part) => encode(bytesOf(part, 'buffer list arguments', message))))
}

export function sliceMessage(message: unknown, offset: unknown, length: unknown): Uint8Array {
  const bytes = encode(bytesOf(message, 'buffer'))
  const [start, count] = [(offset as number) >>> 0, (length as number) >>> 0]
  const outside = start > bytes.length ? 'offset' : start + count > bytes.length ? 'length' : undefined
  if (outside) throw codedError('ERR_BUFFER_OUT_OF_BOUNDS', `"${outside}" is outside of buffer bounds`, RangeError)
  return bytes.subarray(start, start + count)
}

const MESSAGES = {
  ERR_SOCKET_ALREADY_BOUND: 'Socket is already bound',
  ERR_SOCKET_DGRAM_IS_CONNECTED: 'Already connected',
  ERR_SOCKET_DGRAM_NOT_CONNECTED: 'Not connected',
  ERR_SOCKET_DGRAM_NOT_RUNNING: 'Not running',
}

export const stateError = (code: keyof typeof MESSAGES): Error => codedError(code, MESSAGES[code])

export function requireArgument(value: unknown, name: string): void {
  if (!value) throw codedError('ERR_MISSING_ARGS', `The "${name}" argument must be specified`, TypeError)
}
