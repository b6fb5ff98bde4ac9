// Node's result classes. Some are not exported and their constructors vary by version, so samples show the way.
import type { BigIntStats, Dirent, Stats, StatsFs } from 'node:fs'
import { join } from 'node:path'
import type { Encoding } from '../../handles/fs/arguments.js'
import { decodeListing, decodeStatFs, decodeText, signed, unsigned } from '../../handles/fs/replies.js'
import { original } from '../builtins.js'

const nodeFs = original('fs')

type Constructor<T> = new (...args: unknown[]) => T

let NumberStats: Constructor<Stats> | undefined
let ExactStats: Constructor<BigIntStats> | undefined
let takesMilliseconds: boolean | undefined

export function toStats(words: Buffer): Stats {
  NumberStats ??= nodeFs.Stats.prototype.constructor as Constructor<Stats>
  const u = (index: number) => unsigned(words, index)
  takesMilliseconds ??= new NumberStats(...Array(18).keys()).mtimeMs === 11
  if (takesMilliseconds) {
    const ms = (index: number) => signed(words, index) * 1e3 + u(index + 1) / 1e6
    return new NumberStats(u(0), u(1), u(2), u(3), u(4), u(5), u(6), u(7), u(8), u(9), ms(10), ms(12), ms(14), ms(16))
  }
  const s = (index: number) => signed(words, index)
  // prettier-ignore
  return new NumberStats(
    u(0), u(1), u(2), u(3), u(4), u(5), u(6), u(7), u(8), u(9), s(10), u(11), s(12), u(13), s(14), u(15), s(16), u(17),
  )
}

export function toBigIntStats(words: Buffer): BigIntStats {
  ExactStats ??= nodeFs.statSync('/', { bigint: true }).constructor as Constructor<BigIntStats>
  const fields = Array.from({ length: 10 }, (_, index) => words.readBigUInt64LE(index * 8))
  const times = [80, 96, 112, 128].map((at) => words.readBigInt64LE(at) * 1_000_000_000n + words.readBigInt64LE(at + 8))
  return new ExactStats(...fields, ...times)
}

let statFsSample: StatsFs | undefined

export function toStatFs(words: Buffer, bigint: boolean): StatsFs {
  statFsSample ??= nodeFs.statfsSync('/')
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
    const slash = path.lastIndexOf('/')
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
export function joinPath(folder: string | Buffer, name: string | Buffer): string | Buffer {
  return typeof folder === 'string'
    ? join(folder, `${name}`)
    : Buffer.concat([folder, Buffer.from('/'), Buffer.from(name)])
}
