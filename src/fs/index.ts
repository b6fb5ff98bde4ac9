import type { Loop } from '../handles/loop.js'
import { type Form, type Forms, namespace } from '../requests/namespace.js'
import { constants, type OpenFlags, type Path } from '../arguments/files.js'
import { fsOperations, type ScanOptions } from './operations.js'
import type { Entry, Stat, StatFs } from '../bridge/replies.js'

type AsBytes = { encoding: 'buffer' }
type Exact = { bigint: true }

/** The overloads in which an option changes the result's type. */
interface Variants<Kind> {
  mkdtemp: Form<Kind, [template: Path, options: AsBytes], Buffer>
  mkstemp: Form<Kind, [template: Path, options: AsBytes], { path: Buffer; fd: number }>
  readdir: Form<Kind, [dir: number, options: AsBytes], Entry<Buffer>[]>
  scandir: Form<Kind, [path: Path, options: ScanOptions & AsBytes], Entry<Buffer>[]>
  readlink: Form<Kind, [path: Path, options: AsBytes], Buffer>
  realpath: Form<Kind, [path: Path, options: AsBytes], Buffer>
  stat: Form<Kind, [path: Path, options: Exact], Stat<bigint>>
  lstat: Form<Kind, [path: Path, options: Exact], Stat<bigint>>
  fstat: Form<Kind, [fd: number, options: Exact], Stat<bigint>>
  statfs: Form<Kind, [path: Path, options: Exact], StatFs<bigint>>
  readFile: Form<Kind, [path: Path, options: { encoding: BufferEncoding; flags?: OpenFlags }], string>
}

type Operations<Kind> = Variants<Kind> & Forms<Kind, typeof fsOperations>

/** libuv's file operations. Without a callback each runs at once; with one, on the pool. */
export type Fs = Operations<'dual'> & {
  /** The same operations as promises. */
  promises: Operations<'promise'>
  /** The same operations on another loop. */
  on(loop: Loop): Fs
  /** This system's `O_*`, `S_*` and access bits. */
  constants: typeof constants
}

/** File operations on the default loop. */
export const fs: Fs = namespace(fsOperations, { constants })
