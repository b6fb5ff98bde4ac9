// readFile, writeFile and appendFile.
import binding = require('../../bridge/binding.js')
import { codedError } from '../../arguments/errors.js'
import { checkBytes, encode, viewOf } from '../../arguments/bytes.js'
import { errorCodes } from '../../bridge/error.js'
import { type Encoding, type Path, readFlags, readMode, readPath } from '../../arguments/files.js'
import { fsOperations as ops, onFd, onPath } from '../../fs/operations.js'
import { decodeText } from '../../bridge/replies.js'
import { checkBoolean, INT32_MAX } from '../../arguments/validate.js'
import { fileError } from './errors.js'
import { readOptions } from './options.js'
import { abortable, run, type Task, throwIfAborted } from './run.js'
import { open, whileOpen } from './descriptors.js'

/** Files up to this size take one trip. Larger ones go in pieces, to need no second copy and stay transferable. */
const ONE_TRIP = binding.FS_PIECE_SIZE
/** How much is moved between two looks at the abort signal. */
const STRIDE = 64 * ONE_TRIP

const isFd = (value: unknown): value is number => typeof value === 'number' && value === (value | 0)

function tooLarge(size: number): Error {
  return codedError('ERR_FS_FILE_TOO_LARGE', `File size (${size}) is greater than 2 GiB`, RangeError)
}

async function readLarge(fd: number, encoding: Encoding, signal?: AbortSignal): Promise<string | Buffer> {
  const { size } = await run(ops.fstat(fd))
  if (size > INT32_MAX) throw tooLarge(size)
  const bytes = Buffer.allocUnsafeSlow(size)
  binding.preferHugePages(bytes)
  let filled = 0
  for (let count = -1; count !== 0 && filled < size; filled += count) {
    throwIfAborted(signal)
    count = await run(ops.read(fd, bytes.subarray(filled, filled + STRIDE)))
  }
  return decodeText(filled === size ? bytes : bytes.fill(0, filled).subarray(0, filled), false, encoding)
}

export function readFile(file: Path | number, value?: unknown): Task<string | Buffer> {
  const options = readOptions(value)
  const { signal } = options
  const encoding = options.encoding || 'buffer'
  const decode = (bytes: Buffer, isBorrowed: boolean) => decodeText(bytes, isBorrowed, encoding)
  const flags = readFlags(options.flag, 'options.flag')
  const source = isFd(file) ? file : readPath(file)
  const attempt = isFd(source)
    ? onFd('read', binding.fsReadToEnd, decode, source, ONE_TRIP)
    : onPath('read', binding.fsReadFile, decode, source, flags, ONE_TRIP)

  const recover = (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EFBIG') throw error
    if (error.syscall !== 'fstat') throw tooLarge(INT32_MAX + 1)
    const readRest = (fd: number) => readLarge(fd, encoding, signal)
    return isFd(source) ? readRest(source) : whileOpen(open(source, flags), readRest)
  }
  const reading = Object.assign(attempt, { recover })
  // A read changes nothing, so it need not be cancelled.
  return signal ? abortable(() => run(reading), signal) : reading
}

type Chunks = Iterable<unknown> | AsyncIterable<unknown>

function isChunks(data: unknown): data is Chunks {
  const isIterable = Symbol.iterator in Object(data) || Symbol.asyncIterator in Object(data)
  return isIterable && typeof data !== 'string' && !ArrayBuffer.isView(data)
}

/** Only the promise forms take an iterable. */
export function writeFile(
  file: Path | number,
  data: unknown,
  value: unknown,
  flag: 'w' | 'a',
  takesChunks = false,
): Task<void> {
  const options = readOptions(value)
  const { encoding, signal } = options
  const flush = options.flush ?? false
  checkBoolean(flush, 'options.flush')
  const [mode, flags] = [readMode(options.mode, 'mode', 0o666), readFlags(options.flag || flag, 'options.flag')]
  const content = takesChunks && isChunks(data) ? data : encode(checkBytes(data, 'data'), encoding as BufferEncoding)
  const target = isFd(file) ? file : readPath(file)
  if (!isFd(target) && content instanceof Uint8Array && content.length <= ONE_TRIP) {
    return abortable(ops.writeFile(target, content, { flags, mode, flush }), signal)
  }

  const writeAll = async (fd: number) => {
    for await (const chunk of content instanceof Uint8Array ? [content] : content) {
      const bytes = ArrayBuffer.isView(chunk) ? viewOf(chunk) : Buffer.from(chunk as string, encoding as BufferEncoding)
      for (let written = 0, { length } = bytes; written < length;) {
        throwIfAborted(signal)
        if (bytes.length < length) throw fileError(errorCodes.EFAULT, 'write', {})
        written += await run(ops.write(fd, bytes.subarray(written, written + STRIDE)))
      }
    }
    if (flush) await run(ops.fsync(fd))
  }
  return abortable(() => (isFd(target) ? writeAll(target) : whileOpen(open(target, flags, mode), writeAll)), signal)
}
