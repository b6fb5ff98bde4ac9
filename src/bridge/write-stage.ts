import { Buffer } from 'node:buffer'
import { runFlushWrites } from './binding.js'

const MAX_COMMANDS = 2048
const BYTES = 256 * 1024

// The layout of a command, which `write_stage.rs` describes.
const ID = 0
const OFFSET = 1
const LENGTH = 2
const NEXT = 3
const CALLBACK = 4
const FIELDS = 5
const COUNT = MAX_COMMANDS * FIELDS

/** Writes up to this size are copied to the stage. Larger ones go to the kernel from where they are. */
export const MAX_STAGED_WRITE = 32 * 1024

export type Bytes = string | Uint8Array

const typedArrays = Object.getPrototypeOf(Uint8Array.prototype)
const nativeLength = Object.getOwnPropertyDescriptor(typedArrays, 'length')!.get!

/** A subclass can claim another, which would send what the stage held before. */
export const lengthOf = (data: Uint8Array): number => nativeLength.call(data)

/** An upper bound that costs nothing to compute. */
export function maxByteLength(data: Bytes): number {
  return typeof data === 'string' ? data.length * 3 : lengthOf(data)
}

/** Returns how many bytes that were. */
export function putBytes(target: Buffer, at: number, data: Bytes, encoding?: BufferEncoding): number {
  if (typeof data === 'string') return target.write(data, at, encoding)
  const length = lengthOf(data)
  if (length > 0) target.set(data, at)
  return length
}

/** A stream's place on the stage. */
export class Writer {
  readonly id: number
  firstCommand = -1
  lastCommand = -1
  /** A blocking write cannot wait for the end of the batch. */
  blocking = false
  /** Nor can one whose descriptor others may write to, since that shows its time and its bounds. */
  isShared = false

  constructor(id: number) {
    this.id = id
  }
}

/** Collects the small writes of a batch, so that they cross into Rust together, joined per stream. */
export class WriteStage {
  readonly commands = new Int32Array(COUNT + 1)
  readonly bytes = Buffer.alloc(BYTES)
  readonly #writers: Writer[] = []
  #count = 0
  #used = 0

  /** Makes room for one write, whose parts then follow each other in one command. */
  reserve(key: number, size: number): void {
    if (this.#count === MAX_COMMANDS || this.#used + size > BYTES) this.flush(key)
  }

  append(writer: Writer, data: Bytes, encoding?: BufferEncoding): void {
    const { commands, bytes } = this
    const offset = this.#used
    const length = putBytes(bytes, offset, data, encoding)
    this.#used += length

    // A callback ends a command, so that it does not wait for later writes, nor hear of their failure.
    const last = writer.lastCommand
    if (last >= 0 && last === this.#count - 1 && commands[last * FIELDS + CALLBACK] === 0) {
      commands[last * FIELDS + LENGTH] += length
      return
    }
    const index = this.#count++
    const at = index * FIELDS
    commands[at + OFFSET] = offset
    commands[at + LENGTH] = length
    commands[at + NEXT] = commands[at + CALLBACK] = 0
    if (writer.firstCommand < 0) {
      commands[at + ID] = writer.id
      writer.firstCommand = index
      this.#writers.push(writer)
    } else {
      commands[at + ID] = -1
      commands[writer.lastCommand * FIELDS + NEXT] = index
    }
    writer.lastCommand = index
    commands[COUNT] = this.#count
  }

  /** Asks for a `Written` record when the bytes that the writer has staged so far are out. */
  addCallback(writer: Writer): void {
    this.commands[writer.lastCommand * FIELDS + CALLBACK] = 1
  }

  flush(key: number): void {
    if (this.#count === 0) return
    const count = this.#count
    this.#count = this.#used = this.commands[COUNT] = 0
    runFlushWrites(key, count)
    for (let writer; (writer = this.#writers.pop());) writer.firstCommand = writer.lastCommand = -1
  }
}
