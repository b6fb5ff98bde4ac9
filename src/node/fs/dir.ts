import type { Dirent } from 'node:fs'
import binding = require('../../bridge/binding.js')
import { codedError } from '../../arguments/errors.js'
import { type Encoding, type Path, readPath } from '../../arguments/files.js'
import { fsOperations as ops, onFd } from '../../fs/operations.js'
import type { Operation } from '../../requests/operation.js'
import { checkFunction, checkInteger, UINT32_MAX } from '../../arguments/validate.js'
import { original } from '../builtins.js'
import { closeWhenCollected, stopGuarding } from './descriptors.js'
import { readOptions } from './options.js'
import { joinPath, toDirents } from './results.js'
import { callBack, type Callback, run, runSync } from './run.js'

/** Steps that ask for operations to be run, so that one body serves both `read` and `readSync`. */
type Steps<T> = Generator<Operation<unknown>, T, unknown>

const closedError = () => codedError('ERR_DIR_CLOSED', 'Directory handle was closed')

/** `fs.Dir`, on the pool. */
class Dir {
  readonly #path: string | Buffer
  readonly #encoding: Encoding
  /** The folders that wait to be read, if it is recursive. */
  readonly #below: (string | Buffer)[] | undefined
  #current: { fd: number; path: string | Buffer } | undefined
  #entries: Dirent[] = []
  #closed = false
  #busy = 0
  #latest: Promise<unknown> = Promise.resolve()

  constructor(fd: number, path: string | Buffer, encoding: Encoding, recursive: boolean) {
    this.#path = path
    this.#encoding = encoding
    this.#below = recursive ? [] : undefined
    this.#enter(fd, path)
  }

  get path(): string | Buffer {
    if (!(#path in this)) throw codedError('ERR_INVALID_THIS', 'Value of "this" must be of type Dir', TypeError)
    return this.#path
  }

  #enter(fd: number, path: string | Buffer): void {
    this.#current = { fd, path }
    closeWhenCollected(this, fd)
  }

  *#leave(): Steps<void> {
    const fd = this.#current?.fd
    this.#current = undefined
    stopGuarding(this)
    if (fd !== undefined) yield ops.closedir(fd)
  }

  *#next(): Steps<Dirent | null> {
    if (this.#closed) throw closedError()
    while (this.#entries.length === 0) {
      if (this.#current) {
        const { fd, path } = this.#current
        const batch = yield onFd('readdir', binding.fsReaddir, (bytes) => toDirents(bytes, path, this.#encoding), fd)
        this.#entries = (batch as Dirent[]).reverse()
        if (this.#entries.length > 0) break
      }
      const folder = this.#below?.shift()
      if (folder === undefined) return null
      yield* this.#leave()
      this.#enter((yield ops.opendir(folder)) as number, folder)
    }
    const entry = this.#entries.pop()!
    if (entry.isDirectory()) this.#below?.push(joinPath(entry.parentPath, entry.name))
    return entry
  }

  *#close(): Steps<void> {
    if (this.#closed) throw closedError()
    this.#closed = true
    yield* this.#leave()
  }

  #runNow<T>(steps: Steps<T>): T {
    if (this.#busy > 0) {
      const message = 'Cannot do synchronous work on directory handle with concurrent asynchronous operations'
      throw codedError('ERR_DIR_CONCURRENT_OPERATION', message)
    }
    let step = steps.next()
    while (!step.done) step = steps.next(runSync(step.value))
    return step.value
  }

  /** Runs after the operations before it. */
  #runLater<T>(steps: Steps<T>, callback?: Callback): Promise<T> | undefined {
    if (callback !== undefined) checkFunction(callback, 'callback')
    this.#busy++
    const result = this.#latest.then(async () => {
      try {
        let step = steps.next()
        while (!step.done) step = steps.next(await run(step.value))
        return step.value
      } finally {
        this.#busy--
      }
    })
    this.#latest = result.catch(() => {})
    return callback ? void callBack(() => result, callback) : result
  }

  read(callback?: Callback): Promise<Dirent | null> | undefined {
    if (this.#closed && callback) throw closedError()
    return this.#runLater(this.#next(), callback)
  }

  readSync(): Dirent | null {
    return this.#runNow(this.#next())
  }

  close(callback?: Callback): Promise<void> | undefined {
    return this.#runLater(this.#close(), callback)
  }

  closeSync(): void {
    this.#runNow(this.#close())
  }

  async *entries(): AsyncGenerator<Dirent> {
    try {
      for (let entry; (entry = await this.read());) yield entry
    } finally {
      await this.close()
    }
  }

  [Symbol.asyncIterator](): AsyncGenerator<Dirent> {
    return this.entries()
  }

  [Symbol.dispose](): void {
    if (!this.#closed) this.closeSync()
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (!this.#closed) await this.close()
  }
}
Object.setPrototypeOf(Dir.prototype, original('fs').Dir.prototype)

export function opendir(given: Path, value?: unknown): Operation<Dir> {
  const [path, { encoding, recursive, bufferSize = 32 }] = [readPath(given), readOptions(value)]
  checkInteger(bufferSize, 'options.bufferSize', 1, UINT32_MAX)
  return { ...ops.opendir(path), decode: (fd) => new Dir(fd, path, encoding || 'utf8', Boolean(recursive)) }
}
