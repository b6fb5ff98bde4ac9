import { Buffer } from 'node:buffer'
import { invalidType } from './errors.js'
import type { Bytes } from '../bridge/write-stage.js'

/** One buffer, a string (as UTF-8), or several of either. */
export type WriteData = string | ArrayBufferView | readonly (string | ArrayBufferView)[]

/** @internal One part of a write, in the shape that `Writable` buffers. */
export interface WritePart {
  chunk: Bytes
  encoding?: BufferEncoding
}

/** @internal The same memory as a `Uint8Array`. */
export function viewOf(view: ArrayBufferView): Uint8Array {
  return view instanceof Uint8Array ? view : new Uint8Array(view.buffer, view.byteOffset, view.byteLength)
}

/** @internal `shown` is what an error says was received. */
export function checkBytes(data: unknown, name: string, shown = data): Bytes {
  if (typeof data === 'string') return data
  if (ArrayBuffer.isView(data)) return viewOf(data)
  throw invalidType(name, 'of type string or an instance of Buffer, TypedArray, or DataView', shown)
}

/** @internal */
export function partsOf(data: WriteData): Bytes[] {
  if (!Array.isArray(data)) return [checkBytes(data, 'data')]
  return Array.from(data, (part, index) => checkBytes(part, `data[${index}]`))
}

/** @internal */
export function encode(data: Bytes, encoding?: BufferEncoding): Uint8Array {
  return typeof data === 'string' ? Buffer.from(data, encoding) : data
}

/** @internal The bytes of a reply, in memory of their own. */
export function ownBytes(bytes: Buffer, isBorrowed: boolean): Buffer {
  if (!isBorrowed) return bytes
  const copy = Buffer.allocUnsafeSlow(bytes.length)
  copy.set(bytes)
  return copy
}
