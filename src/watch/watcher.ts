import { resolve as absolute } from 'node:path'
import { errorCodes, UvError } from '../bridge/error.js'
import type { Path } from '../arguments/files.js'
import { abortError } from '../requests/operation.js'
import { checkOptionalCallback } from '../arguments/validate.js'
import { type Command, Engine } from './engine.js'
import type { WatchEvent } from './messages.js'
import { type EngineOptions, readPaths, type WatchOptions } from './options.js'
import { isWithin } from './spelling.js'

/** Gets each batch. If it returns a promise, the next batch waits for that, and changes are merged meanwhile. */
export type WatchCallback = (events: WatchEvent[]) => unknown

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'

/** Watches trees. Once changes stop, replaying its events over the starting tree gives the tree on disk. */
export class Watcher implements AsyncIterable<WatchEvent[]> {
  readonly #engine: Engine
  readonly #callback: WatchCallback | undefined
  readonly #signal: AbortSignal | undefined
  readonly #abortSubscription: Disposable | undefined
  /** Batches that wait to be iterated over. */
  readonly #unread: WatchEvent[][] = []
  readonly #readers: (() => void)[] = []
  /** Where running out of watches goes while roots are being added, oldest `add` first. */
  readonly #adding: { paths: (string | Buffer)[]; failure?: UvError }[] = []

  /** @internal */
  constructor(options: EngineOptions, callback?: WatchCallback, onInitial = callback) {
    checkOptionalCallback(callback)
    this.#callback = callback
    this.#engine = new Engine(options, {
      onEvents: (events) => this.#deliver(events, callback),
      onInitial: (events) => this.#deliver(events, onInitial),
      onProblem: (error) => {
        if (error.errno === errorCodes.ENOSPC && this.#adding[0]) this.#blameAdds(error)
        else (options.onError ?? process.emitWarning)(error)
      },
    })
    this.#signal = options.signal
    const { addAbortListener } = process.getBuiltinModule('node:events')
    this.#abortSubscription = this.#signal && addAbortListener(this.#signal, () => void this.close())
  }

  /** Whether `close()` has been called. */
  get closed(): boolean {
    return this.#engine.isStopped
  }

  /**
   * Watches these files or folders too. They need not exist. Resolves when they are being watched, after any initial
   * events. Rejects with ENOSPC if the system has too few watches; what got none is polled.
   */
  async add(paths: Path | readonly Path[]): Promise<void> {
    await this.addWith('add', readPaths(paths))
  }

  /** @internal */
  async addWith(command: 'add' | 'addAgain', paths: (string | Buffer)[]): Promise<void> {
    const done = this.#command(command, paths)
    this.#adding.push({ paths })
    await done
    const { failure } = this.#adding.shift()!
    if (failure) throw failure
  }

  /** Stops watching these roots, or these parts of roots. That causes no events. */
  async unwatch(paths: Path | readonly Path[]): Promise<void> {
    await this.#command('unwatch', readPaths(paths))
  }

  /**
   * Delivers the changes that the system has announced so far, without debouncing. A polling watcher polls, but holds
   * back a file that has only just changed.
   */
  async flush(): Promise<void> {
    await this.#command('sync')
  }

  /** Makes the watcher keep Node alive, as it does at first. */
  ref(): this {
    if (!this.closed) this.#engine.ref()
    return this
  }

  /** Lets Node exit although the watcher is open. */
  unref(): this {
    if (!this.closed) this.#engine.unref()
    return this
  }

  /** Delivers nothing more, and resolves when the system's watches are free again. May be repeated. */
  close(): Promise<void> {
    this.#abortSubscription?.[Symbol.dispose]()
    this.#unread.length = 0
    this.#wakeReaders()
    return this.#engine.stop()
  }

  /** Calls `close()`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  /**
   * The batches of a watcher that has no callback. Changes are merged while the loop's body runs. Leaving the loop
   * closes the watcher, and an abort throws.
   */
  async *[Symbol.asyncIterator](): AsyncGenerator<WatchEvent[], void> {
    if (this.#callback) throw new TypeError('A watcher with a callback cannot be iterated over as well')
    try {
      while (!this.closed) {
        const events = this.#unread.shift()
        if (events) {
          yield events
          this.#engine.acknowledge()
        } else {
          await new Promise<void>((resolve) => this.#readers.push(resolve))
        }
      }
      if (this.#signal?.aborted) throw abortError(this.#signal)
    } finally {
      await this.close()
    }
  }

  #command(name: Command, paths?: (string | Buffer)[]): Promise<void> {
    if (this.closed) throw new UvError(errorCodes.EBADF, name, {}, 'the watcher is closed')
    return this.#engine.command(name, paths)
  }

  /** Several may be carried out together. */
  #blameAdds(error: UvError): void {
    const place = `${error.path}`
    const concerns = (root: string) => isWithin(place, root) || isWithin(root, place)
    const concerned = this.#adding.filter(({ paths }) => paths.some((path) => concerns(absolute(`${path}`))))
    for (const add of concerned.length > 0 ? concerned : [this.#adding[0]]) add.failure ??= error
  }

  #wakeReaders(): void {
    for (const wake of this.#readers.splice(0)) wake()
  }

  #deliver(events: WatchEvent[], callback: WatchCallback | undefined): void {
    if (!callback) {
      this.#unread.push(events)
      return this.#wakeReaders()
    }
    let result: unknown
    try {
      result = callback(events)
    } finally {
      if (isThenable(result)) void Promise.resolve(result).finally(() => this.#engine.acknowledge())
      else this.#engine.acknowledge()
    }
  }
}

/** Watches files and folders, which need not exist. Resolves when they are being watched, after any initial events. */
export function watch(paths: Path | readonly Path[], callback: WatchCallback): Promise<Watcher>
export function watch(paths: Path | readonly Path[], options?: WatchOptions, callback?: WatchCallback): Promise<Watcher>
export async function watch(
  paths: Path | readonly Path[],
  second: WatchOptions | WatchCallback = {},
  third?: WatchCallback,
): Promise<Watcher> {
  const [options, callback] = typeof second === 'function' ? [{}, second] : [second, third]
  const roots = readPaths(paths)
  const watcher = new Watcher(options, callback)
  try {
    await watcher.add(roots)
    if (options.signal?.aborted) throw abortError(options.signal)
    return watcher
  } catch (error) {
    await watcher.close()
    throw error
  }
}
