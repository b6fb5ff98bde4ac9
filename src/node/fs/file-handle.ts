import { EventEmitter } from 'node:events'
import type { ReadStream, WriteStream } from 'node:fs'
import type { Interface } from 'node:readline'
import { codedError } from '../../arguments/errors.js'
import { viewOf } from '../../arguments/bytes.js'
import { fsOperations as ops } from '../../fs/operations.js'
import { checkObject, flag } from '../../arguments/validate.js'
import { readFile, writeFile } from './contents.js'
import { close, closeWhenCollected, stopGuarding } from './descriptors.js'
import * as transfers from './read-write.js'
import { run, type Task } from './run.js'
import { fdTasks } from './tasks.js'

const WEB_CHUNK_SIZE = 16 * 1024

const invalidState = (what: string) => codedError('ERR_INVALID_STATE', `Invalid state: The FileHandle is ${what}`)

/** Loaded late: the streams need this class, and most handles never make one. */
const streams = () => require('./streams.js') as typeof import('./streams.js')

/** The `FileHandle` of node:fs/promises, on the pool. */
export class FileHandle extends EventEmitter {
  #fd: number
  #inFlight = 0
  #closing: Promise<void> | undefined
  /** Set while `close` waits for the operations in flight. */
  #onIdle: (() => void) | undefined
  #hasWebStream = false

  constructor(fd: number) {
    super()
    this.#fd = fd
    closeWhenCollected(this, fd)
  }

  get fd(): number {
    return this.#fd
  }

  async #use<T>(syscall: string, make: (fd: number) => Task<T>): Promise<T> {
    if (this.#fd === -1) throw Object.assign(new Error('file closed'), { code: 'EBADF', syscall })
    this.#inFlight++
    try {
      return await run(make(this.#fd))
    } finally {
      if (--this.#inFlight === 0) this.#onIdle?.()
    }
  }

  async #transfer(name: keyof typeof transfers, args: unknown[], countKey: string, bufferKey: string): Promise<object> {
    let buffer: unknown
    const count = await this.#use(name, (fd) => {
      const transfer = transfers[name](fd, args)
      buffer = transfer.buffer
      return transfer.task
    })
    return { __proto__: null, [countKey]: count, [bufferKey]: buffer }
  }

  read(...args: unknown[]): Promise<object> {
    return this.#transfer('read', ArrayBuffer.isView(args[0]) ? args : args.slice(0, 1), 'bytesRead', 'buffer')
  }

  readv(...args: unknown[]): Promise<object> {
    return this.#transfer('readv', args, 'bytesRead', 'buffers')
  }

  write(...args: unknown[]): Promise<object> {
    return this.#transfer('write', args, 'bytesWritten', 'buffer')
  }

  writev(...args: unknown[]): Promise<object> {
    return this.#transfer('writev', args, 'bytesWritten', 'buffers')
  }

  readFile(options?: unknown): Promise<string | Buffer> {
    return this.#use('readFile', (fd) => readFile(fd, options))
  }

  writeFile(data: unknown, options?: unknown): Promise<void> {
    return this.#use('writeFile', (fd) => writeFile(fd, data, options, 'w', true))
  }

  appendFile(data: unknown, options?: unknown): Promise<void> {
    return this.writeFile(data, options)
  }

  chmod(mode: number): Promise<void> {
    return this.#use('fchmod', (fd) => fdTasks.fchmod(fd, mode))
  }

  chown(uid: number, gid: number): Promise<void> {
    return this.#use('fchown', (fd) => fdTasks.fchown(fd, uid, gid))
  }

  datasync(): Promise<void> {
    return this.#use('fdatasync', fdTasks.fdatasync)
  }

  sync(): Promise<void> {
    return this.#use('fsync', fdTasks.fsync)
  }

  stat(options?: { bigint?: boolean }): Promise<object> {
    return this.#use('fstat', (fd) => fdTasks.fstat(fd, options))
  }

  truncate(length?: number): Promise<void> {
    return this.#use('ftruncate', (fd) => fdTasks.ftruncate(fd, length))
  }

  utimes(atime: unknown, mtime: unknown): Promise<void> {
    return this.#use('futimes', (fd) => fdTasks.futimes(fd, atime, mtime))
  }

  createReadStream(options?: object): ReadStream {
    return new (streams().ReadStream)(undefined, { ...options, fd: this })
  }

  createWriteStream(options?: object): WriteStream {
    return new (streams().WriteStream)(undefined, { ...options, fd: this })
  }

  readLines(options?: object): Interface {
    const input = this.createReadStream(options)
    return process.getBuiltinModule('node:readline').createInterface({ input, crlfDelay: Infinity })
  }

  readableWebStream(options: { autoClose?: boolean } = {}): ReadableStream {
    if (this.#fd === -1) throw invalidState('closed')
    if (this.#closing) throw invalidState('closing')
    if (this.#hasWebStream) throw invalidState('locked')
    checkObject(options, 'options')
    const autoClose = flag(options, 'autoClose')
    this.#hasWebStream = true
    let isOver = false
    const finish = () => {
      isOver = true
      return autoClose ? this.close() : undefined
    }
    return new ReadableStream({
      type: 'bytes',
      autoAllocateChunkSize: WEB_CHUNK_SIZE,
      cancel: finish,
      start: (controller) =>
        void this.once('close', () => {
          if (isOver) return
          isOver = true
          controller.close()
          controller.byobRequest?.respond(0)
        }),
      pull: async (controller) => {
        const request = controller.byobRequest!
        // Not straight into the request's view, which closing the stream takes away.
        const bytes = Buffer.allocUnsafeSlow(request.view!.byteLength)
        const count = await this.#use('read', (fd) => ops.read(fd, bytes)).catch((error) => {
          isOver = true
          throw error
        })
        if (isOver) return
        viewOf(request.view!).set(bytes.subarray(0, count))
        if (count === 0) {
          await finish()
          controller.close()
        }
        request.respond(count)
      },
    })
  }

  // A field, as in Node: programs pass it around unbound.
  readonly close = (): Promise<void> => {
    if (this.#closing) return this.#fd === -1 ? this.#closing.catch(() => {}) : this.#closing
    this.#closing = new Promise((resolve) => {
      const fd = this.#fd
      this.#onIdle = () => {
        this.#fd = -1
        this.#onIdle = undefined
        stopGuarding(this)
        resolve(run(close(fd)))
      }
    })
    if (this.#inFlight === 0) this.#onIdle!()
    this.emit('close')
    return this.#closing
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.close()
  }
}
