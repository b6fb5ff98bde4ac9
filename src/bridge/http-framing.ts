// Reads the tables that `http.rs` describes.
import { Buffer } from 'node:buffer'
import binding = require('./binding.js')

const HEAD_WORDS = 8

/** As a key, which V8 keeps once and compares by address. */
export const interned = (text: string): string => Object.keys({ [text]: 0 })[0]

const METHODS = binding.httpMethods().map(interned)
const KNOWN_NAMES = binding.httpKnownNames().map(interned)
export const LOWER_CASE_NAMES = new Map(KNOWN_NAMES.map((name) => [name, interned(name.toLowerCase())]))
const REASONS = binding.httpReasons()

const ownTable = new Int32Array(binding.HTTP_TABLE_WORDS)
const ownTableBytes = Buffer.from(ownTable.buffer)

const sizeAt = (words: Int32Array, at: number) =>
  words[at + 1] === 0 ? words[at] : words[at] + words[at + 1] * 2 ** 30

/** The latest head or chunk start. There is one for the thread, so it must be read before any other code runs. */
class Parsed {
  #words: Int32Array = ownTable
  #at = 0

  /** Takes a table that the loop has written. Returns whether that holds a whole head within `maxSize`. */
  use(words: Int32Array, at: number, maxSize: number): boolean {
    this.#words = words
    this.#at = at
    return words[at] > 0 && words[at] < maxSize
  }

  parseHead(bytes: Uint8Array, start: number, end: number, maxSize: number): void {
    binding.httpParseHead(bytes, start, end, maxSize, ownTableBytes)
    this.use(ownTable, 0, maxSize)
  }

  /** Returns the size of the chunk's data. */
  parseChunkStart(bytes: Uint8Array, start: number, end: number, followsData: boolean): number {
    binding.httpParseChunkStart(bytes, start, end, followsData, ownTableBytes)
    this.use(ownTable, 0, 0)
    return sizeAt(ownTable, 1)
  }

  /** In bytes. 0 if more input is needed, and negative if the input is unusual. */
  get length(): number {
    return this.#words[this.#at]
  }

  get whyUnusual(): string {
    return REASONS[~this.length]
  }

  get method(): string {
    return METHODS[this.#words[this.#at + 1]]
  }

  /** The `HeadFlag` bits. */
  get flags(): number {
    return this.#words[this.#at + 2]
  }

  get bodyLength(): number {
    return sizeAt(this.#words, this.#at + 5)
  }

  get headerCount(): number {
    return this.#words[this.#at + 7]
  }

  /** `text` is the head as Latin-1. */
  target(text: string): string {
    return text.slice(this.#words[this.#at + 3], this.#words[this.#at + 4])
  }

  /** Names and values in turn. */
  headers(text: string): string[] {
    const words = this.#words
    // oxlint-disable-next-line no-new-array
    const headers = new Array<string>(this.headerCount * 2)
    for (let index = 0, at = this.#at + HEAD_WORDS; index < headers.length; at += 4) {
      headers[index++] = words[at] < 0 ? KNOWN_NAMES[~words[at]] : text.slice(words[at], words[at + 1])
      headers[index++] = text.slice(words[at + 2], words[at + 3])
    }
    return headers
  }
}

export const parsed = new Parsed()
