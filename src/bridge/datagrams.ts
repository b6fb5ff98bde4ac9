// The header that `udp.rs` describes, and the stage for outgoing datagrams.
import { Buffer } from 'node:buffer'
import { DATAGRAM_HEADER_SIZE, datagramHeader, datagramHost, udpFlush } from './binding.js'
import type { SocketAddress } from '../arguments/address.js'
import { check, errorCodes, UvError } from './error.js'
import { type Bytes, maxByteLength, putBytes } from './write-stage.js'

export const HEADER_SIZE = DATAGRAM_HEADER_SIZE
/** The word that holds the port, the IP version and the flag. */
const LAST_WORD = 5
const FLAG = 1 << 24
const MAX_CACHED_HOSTS = 4096
const MAX_COMMANDS = 1024
const STAGE_SIZE = 256 * 1024
/** No kernel takes that much, and sizes here have 31 bits. */
const MAX_ROOM = 2 ** 30

function remember<K, V>(cache: Map<K, V>, key: K, value: V): V {
  if (cache.size === MAX_CACHED_HOSTS) cache.clear()
  cache.set(key, value)
  return value
}

const headers = new Map<string, Int32Array>()
const hosts = new Map<number | string, string>()

export const NO_ADDRESS: Int32Array = new Int32Array(HEADER_SIZE / 4)

export function headerOf(host: string, port: number): Int32Array {
  const known = headers.get(host)
  if (known) return known
  const bytes = check<Buffer>(datagramHeader(host), 'send', { address: host, port })
  return remember(headers, host, new Int32Array(new Uint8Array(bytes).buffer))
}

/** The sender in the header at `words[at]`. */
export function senderOf(words: Int32Array, at: number): SocketAddress {
  const last = words[at + LAST_WORD]
  const isIpv4 = ((last >> 16) & 0xff) === 4
  const key = isIpv4 ? words[at] : words.subarray(at, at + LAST_WORD).join()
  const host = hosts.get(key) ?? remember(hosts, key, datagramHost(new Uint8Array(words.buffer, at * 4, HEADER_SIZE))!)
  return { host, port: last & 0xffff, family: isIpv4 ? 'ipv4' : 'ipv6' }
}

export const isTruncated = (words: Int32Array, at: number): boolean => words[at + LAST_WORD] >= FLAG

/** Collects the datagrams of a batch, so that one system call can send many. */
export class DatagramStage {
  readonly #commands = new Int32Array(MAX_COMMANDS * 3)
  #bytes = Buffer.alloc(STAGE_SIZE)
  #words = new Int32Array(this.#bytes.buffer)
  #count = 0
  #used = 0

  push(key: number, id: number, data: Bytes, header: Int32Array, port: number, callsBack: boolean): void {
    const room = HEADER_SIZE + maxByteLength(data)
    if (room > MAX_ROOM) throw new UvError(errorCodes.EMSGSIZE, 'send')
    if (this.#count === MAX_COMMANDS || this.#used + room > STAGE_SIZE) this.flush(key)
    if (room > STAGE_SIZE) this.#resize(room)

    const start = this.#used
    const words = this.#words
    const at = start >> 2
    for (let word = 0; word < LAST_WORD; word++) words[at + word] = header[word]
    words[at + LAST_WORD] = header[LAST_WORD] | port | (callsBack ? FLAG : 0)
    const length = putBytes(this.#bytes, start + HEADER_SIZE, data)

    const command = this.#count++ * 3
    this.#commands[command] = id
    this.#commands[command + 1] = start
    this.#commands[command + 2] = HEADER_SIZE + length
    this.#used += (HEADER_SIZE + length + 3) & ~3
    if (room > STAGE_SIZE) {
      this.flush(key)
      this.#resize(STAGE_SIZE)
    }
  }

  flush(key: number): void {
    if (this.#count > 0) udpFlush(key, this.#commands, this.#count, this.#bytes)
    this.#count = this.#used = 0
  }

  #resize(size: number): void {
    this.#bytes = Buffer.alloc(size)
    this.#words = new Int32Array(this.#bytes.buffer, 0, size >> 2)
  }
}

/** One datagram behind its header, for a call that bypasses the stage. */
export function pack(data: Uint8Array, header: Int32Array, port: number): Uint8Array {
  return Buffer.concat([new Uint8Array(header.with(LAST_WORD, header[LAST_WORD] | port).buffer), data])
}
