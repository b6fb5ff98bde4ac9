// Node's result classes. Some are not exported and their constructors vary by version, so samples show the way.
import { Buffer } from 'node:buffer'
import type { BigIntStats, Dirent, Stats, StatsFs } from 'node:fs'
import { join, sep } from 'node:path'
import type { Encoding } from '../../arguments/files.js'
import { decodeListing, decodeStatFs, decodeText, numbersOf } from '../../bridge/replies.js'
import { symbolOf } from './shape.js'

const nodeFs = process.getBuiltinModule('node:fs')
/** While no stub is in their place. */
const { statfsSync, statSync } = nodeFs

type Constructor<T> = new (...args: unknown[]) => T

let NumberStats: Constructor<Stats> | undefined
let ExactStats: Constructor<BigIntStats> | undefined
let takesMilliseconds: boolean | undefined

export function toStats(words: Buffer): Stats {
  NumberStats ??= nodeFs.Stats.prototype.constructor as Constructor<Stats>
  takesMilliseconds ??= new NumberStats(...Array(18).keys()).mtimeMs === 11
  const n = numbersOf(words)
  // Spelt out, because spreading takes several times as long.
  // prettier-ignore
  return takesMilliseconds
    ? new NumberStats(
        n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7], n[8], n[9],
        n[10] * 1e3 + n[11] / 1e6, n[12] * 1e3 + n[13] / 1e6, n[14] * 1e3 + n[15] / 1e6, n[16] * 1e3 + n[17] / 1e6,
      )
    : new NumberStats(
        n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7], n[8], n[9],
        n[10], n[11], n[12], n[13], n[14], n[15], n[16], n[17],
      )
}

const exactWords = new BigUint64Array(18)
const exactBytes = new Uint8Array(exactWords.buffer)

export function toBigIntStats(words: Buffer): BigIntStats {
  ExactStats ??= statSync('/', { bigint: true }).constructor as Constructor<BigIntStats>
  const word = (index: number) => exactWords[index]
  const time = (index: number) => BigInt.asIntN(64, word(index)) * 1_000_000_000n + word(index + 1)
  exactBytes.set(words)
  // prettier-ignore
  return new ExactStats(
    word(0), word(1), word(2), word(3), word(4), word(5), word(6), word(7), word(8), word(9),
    time(10), time(12), time(14), time(16),
  )
}

let statFsSample: StatsFs | undefined

export function toStatFs(words: Buffer, bigint: boolean): StatsFs {
  statFsSample ??= statfsSync('/')
  const values: Record<string, unknown> = decodeStatFs(words, bigint)
  const fields = Object.keys(statFsSample).map((name) => [name, values[name]])
  return Object.assign(Object.create(Object.getPrototypeOf(statFsSample)), Object.fromEntries(fields))
}

const NodeDirent = nodeFs.Dirent as unknown as Constructor<Dirent>

/** The entries of a listing of `root`, whose names may be paths below it. */
export function toDirents(bytes: Buffer, root: string | Buffer, encoding: Encoding): Dirent[] {
  const isUtf8 = encoding === 'utf8'
  const { names, types } = decodeListing(bytes, isUtf8 ? 'utf8' : 'latin1')
  let [folder, parent] = ['', root]
  return (names as string[]).map((path, index) => {
    const slash = path.lastIndexOf(sep)
    if (slash >= 0 && (slash !== folder.length || !path.startsWith(folder))) {
      folder = path.slice(0, slash)
      parent = joinPath(root, isUtf8 ? folder : Buffer.from(folder, 'latin1'))
    }
    const name = path.slice(slash + 1)
    return new NodeDirent(
      isUtf8 ? name : decodeText(Buffer.from(name, 'latin1'), false, encoding),
      types[index],
      parent,
    )
  })
}

/** Bytes if `folder` is. */
function joinPath(folder: string | Buffer, name: string | Buffer): string | Buffer {
  return typeof folder === 'string'
    ? join(folder, `${name}`)
    : Buffer.concat([folder, Buffer.from(sep), Buffer.from(name)])
}

/** The two methods of a `FileHandle` by which its closing waits for a call. */
export const holdsOnFileHandle = (prototype: object): symbol[] =>
  ['kRef', 'kUnref'].map((name) => symbolOf(prototype, name))
