// Node's file streams, told to use our operations.
import type { ReadStream as NodeReadStream, WriteStream as NodeWriteStream } from 'node:fs'
import { codedError } from '../../arguments/errors.js'
import { installed, original } from '../builtins.js'
import { adoptable, callable } from '../legacy-class.js'
import { FileHandle } from './file-handle.js'
import { type Callback, callBack } from './run.js'

const nodeFs = original('fs')
const publicFs = (): unknown => (installed.has('fs') ? process.getBuiltinModule('fs') : require('./index.js'))

function operationsOn(handle: FileHandle): object {
  const transfer =
    (name: 'read' | 'write' | 'writev') =>
    (_fd: number, ...args: unknown[]) => {
      const callback = args.pop() as Callback
      callBack(
        () => handle[name](...args),
        (error, result) => callback(error, ...(result ? Object.values(result) : [0, args[0]])),
      )
    }
  return {
    open() {},
    close: (_fd: number, callback: Callback) => callBack(handle.close, callback),
    fsync: (_fd: number, callback: Callback) => callBack(() => handle.sync(), callback),
    read: transfer('read'),
    write: transfer('write'),
    writev: transfer('writev'),
  }
}

function withOurOperations(given: unknown): unknown {
  if (given != null && typeof given !== 'string' && typeof given !== 'object') return given
  const options: { fd?: unknown; fs?: unknown } =
    typeof given === 'string' ? ({ encoding: given } as object) : Object.create(given ?? null)
  if (options.fd instanceof FileHandle) {
    if (options.fs) throw codedError('ERR_METHOD_NOT_IMPLEMENTED', 'The FileHandle with fs method is not implemented')
    return Object.assign(options, { fd: options.fd.fd, fs: operationsOn(options.fd) })
  }
  // One of Node's own handles brings its operations along. Passing the module lets programs patch it, as with Node.
  if (typeof options.fd !== 'object' || options.fd === null) define(options, 'fs', options.fs || publicFs())
  return options
}

function define(target: object, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, enumerable: true, configurable: true, writable: true })
}

type StreamClass = new (path: unknown, options?: unknown) => NodeReadStream & NodeWriteStream

function onPool(NodeClass: unknown): StreamClass {
  const Base = NodeClass as StreamClass
  class FileStream extends adoptable(Base) {
    constructor(path: unknown, options?: unknown) {
      super(path, withOurOperations(options))
      const fd = (options as { fd?: unknown } | undefined)?.fd
      if (fd instanceof FileHandle) fd.on('close', () => this.close())
    }
  }
  return callable(FileStream, Base)
}

export const ReadStream = onPool(nodeFs.ReadStream)
export const WriteStream = onPool(nodeFs.WriteStream)
