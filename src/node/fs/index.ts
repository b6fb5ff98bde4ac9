import { constructorOf, dropIn, factoryOf, lazily } from '../drop-in.js'
import { callbackStandIns } from '../moves.js'

const nodeFs = process.getBuiltinModule('node:fs')

/** Node's file streams take the module whose calls they make. A `FileHandle` brings its own. */
function withOurCalls([path, given]: unknown[]): unknown[] {
  if (given != null && typeof given !== 'string' && typeof given !== 'object') return [path, given]
  const options = typeof given === 'string' ? { encoding: given } : Object.create(given ?? null)
  const hasOwn = options.fs || (typeof options.fd === 'object' && options.fd !== null)
  return [path, hasOwn ? options : Object.defineProperty(options, 'fs', { value: fs, enumerable: true })]
}

const fs: typeof nodeFs = lazily(
  dropIn(nodeFs, {
    ...callbackStandIns(nodeFs),
    createReadStream: factoryOf(() => fs.ReadStream),
    createWriteStream: factoryOf(() => fs.WriteStream),
  }),
  {
    promises: () => require('./promises.js'),
    ReadStream: () => constructorOf(nodeFs.ReadStream, { before: withOurCalls }),
    WriteStream: () => constructorOf(nodeFs.WriteStream, { before: withOurCalls }),
    FileReadStream: () => fs.ReadStream,
    FileWriteStream: () => fs.WriteStream,
  },
)

export = fs
