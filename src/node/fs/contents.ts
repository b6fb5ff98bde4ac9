// readFile, writeFile and appendFile.
import { Buffer } from 'node:buffer'
import binding = require('../../bridge/binding.js')
import { checkBytes, encode } from '../../arguments/bytes.js'
import { codedError } from '../../arguments/errors.js'
import { type Encoding, readFlags, readMode } from '../../arguments/files.js'
import { checkBoolean, INT32_MAX } from '../../arguments/validate.js'
import { errorCodes } from '../../bridge/error.js'
import { anchorHeap } from '../../bridge/heap-anchors.js'
import { NativePromise } from '../../bridge/promises.js'
import { decodeText } from '../../bridge/replies.js'
import { fsOperations as ops, onFd, onPath } from '../../fs/operations.js'
import type { Recoverable } from '../../requests/operation.js'
import { hasWholeFileJobs } from '../internals/fs-hooks.js'
import { declineLargeReadFile, declineLargeWriteFile, noteFileRead } from './bulk.js'
import { NO_DESCRIPTORS, thenClose, whileOpen } from './descriptors.js'
import { readOptions } from './options.js'
import { Declined, fileError, NOT_PLAIN, run, type Task } from './run.js'
import { systemPath } from './system-path.js'

/** Files up to this size take one trip. Larger ones go in pieces, to need no second copy and stay transferable. */
const ONE_TRIP = binding.FS_PIECE_SIZE
const STRIDE = 64 * ONE_TRIP

/** A descriptor, or what `systemPath` gives. */
export type File = number | string | Buffer

export const readFileOrFd = (file: unknown): File =>
  typeof file === 'number' && file === (file | 0) && file >= 0 ? file : systemPath(file)

function tooLarge(size: number): Error {
  return codedError('ERR_FS_FILE_TOO_LARGE', `File size (${size}) is greater than 2 GiB`, RangeError)
}

/** How the first trip ends for a large file, which it has left open. */
class LeftOpen extends Error {
  readonly fd: number

  constructor(fd: number) {
    super()
    this.fd = fd
  }
}

async function readLarge(fd: number, encoding: Encoding): Promise<string | Buffer> {
  const { size } = await run(ops.fstat(fd))
  if (size > INT32_MAX) throw tooLarge(size)
  noteFileRead(size)
  const bytes = Buffer.allocUnsafeSlow(size)
  binding.preferHugePages(bytes)
  let filled = 0
  for (let count = -1; count !== 0 && filled < size; filled += count) {
    count = await run(onFd('read', binding.fsReadInPieces, Number, fd, bytes.subarray(filled, filled + STRIDE)))
  }
  return decodeText(filled === size ? bytes : bytes.fill(0, filled).subarray(0, filled), false, encoding)
}

/**
 * Carries on with a file that was too large for one trip, or gives a failure Node's form. `readAnew` is for a file that
 * has not been left open.
 */
function readAfter(
  error: NodeJS.ErrnoException,
  encoding: Encoding,
  readAnew: () => Promise<string | Buffer>,
): Promise<string | Buffer> | undefined {
  if (error instanceof LeftOpen) return thenClose(error.fd, (fd) => readLarge(fd, encoding))
  const { code, errno, path, syscall } = error
  if (code === 'EFBIG') return syscall === 'fstat' ? readAnew() : NativePromise.reject(tooLarge(INT32_MAX + 1))
  // Node names the path only in a failed open, unless it reads the file in one trip.
  const namesTooMuch = path && syscall !== 'open' && !hasWholeFileJobs()
  return namesTooMuch ? NativePromise.reject(fileError(errno!, syscall!, {})) : undefined
}

export function readFile(file: File, value?: unknown): Task<string | Buffer> | Declined {
  const options = readOptions(value, 'flag')
  if (options.encoding === 'buffer') throw NOT_PLAIN
  const encoding = options.encoding || 'buffer'
  const decode = (bytes: Buffer | number, isBorrowed: boolean) => {
    if (typeof bytes === 'number') throw new LeftOpen(bytes)
    noteFileRead(bytes.length)
    if (!isBorrowed && encoding === 'buffer') anchorHeap(bytes.length)
    return decodeText(bytes, isBorrowed, encoding)
  }
  const flags = readFlags(options.flag)
  const declined = typeof file !== 'number' && declineLargeReadFile()
  if (declined) return declined
  const attempt: Recoverable<string | Buffer> =
    typeof file === 'number'
      ? onFd('read', binding.fsReadToEnd, decode, file, ONE_TRIP)
      : onPath('read', NO_DESCRIPTORS ? binding.fsReadFile : binding.fsReadOrOpen, decode, file, flags, ONE_TRIP)

  if (NO_DESCRIPTORS) return (nodes) => run({ ...attempt, recover: (error) => readAfter(error, encoding, nodes) })
  attempt.recover = (error) => readAfter(error, encoding, () => readLarge(file as number, encoding))
  return attempt
}

const ONE_CALL = new Declined('Node writes a large file in one call')

/** Node's promises write in pieces, as we do. Its callback functions do not, and a second writer would show that. */
export function writeFile(
  file: File,
  data: unknown,
  value: unknown,
  flag: 'w' | 'a',
  maySplit = true,
): Task<void> | Declined {
  const options = readOptions(value, 'flag', 'flush', 'mode')
  const flush = options.flush ?? false
  checkBoolean(flush, 'options.flush')
  const [mode, flags] = [readMode(options.mode, 'mode', 0o666), readFlags(options.flag || flag)]
  const given = checkBytes(data, 'data')
  const declined = typeof file !== 'number' && !flush && declineLargeWriteFile(given.length)
  if (declined) return declined
  const bytes = encode(given, options.encoding as BufferEncoding)
  if (bytes.length > ONE_TRIP && !maySplit) return ONE_CALL
  // That one call is made even for nothing, and fails if the descriptor cannot be written to.
  if (bytes.length === 0 && !maySplit && typeof file === 'number') throw NOT_PLAIN
  if (typeof file !== 'number' && bytes.length <= ONE_TRIP) return ops.writeFile(file, bytes, { flags, mode, flush })

  if (NO_DESCRIPTORS) return NO_DESCRIPTORS
  const { length } = bytes
  const writeAll = async (fd: number) => {
    for (let written = 0; written < length;) {
      if (bytes.length < length) throw fileError(errorCodes.EFAULT, 'write', {})
      written += await run(
        onFd('write', binding.fsWriteInPieces, Number, fd, bytes.subarray(written, written + STRIDE)),
      )
    }
    if (flush) await run(ops.fsync(fd))
  }
  return () => (typeof file === 'number' ? writeAll(file) : whileOpen([file, flags, mode], writeAll))
}
