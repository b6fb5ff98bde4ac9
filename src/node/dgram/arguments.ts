import { codedError } from '../../arguments/errors.js'
import type { Bytes } from '../../bridge/write-stage.js'
import { checkBytes, encode } from '../../arguments/bytes.js'

export function readMessage(message: unknown): Bytes {
  if (!Array.isArray(message)) return checkBytes(message, 'buffer')
  return Buffer.concat(Array.from(message, (part) => encode(checkBytes(part, 'buffer list arguments', message))))
}

export function sliceMessage(message: unknown, offset: unknown, length: unknown): Uint8Array {
  const bytes = encode(checkBytes(message, 'buffer'))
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
