import { type EventKind, type NativeWatcher, watcherInit, WatchMessage } from '../bridge/binding.js'
import { Request } from '../bridge/request.js'
import { check, type UvError, withoutStack } from '../bridge/error.js'
import { Handle } from '../handles/handle.js'
import { decodeEvents, decodeProblem, type WatchEvent } from './messages.js'
import { readOptions, type WatchOptions } from './options.js'

/** @internal */
export interface Consumer {
  /** No further batch is made until `acknowledge()`. */
  onEvents(events: WatchEvent[]): void
  onProblem(error: UvError): void
}

/** @internal The handle of a watcher's thread. */
export class Engine extends Handle {
  readonly #native: NativeWatcher
  readonly #consumer: Consumer
  readonly #filter: WatchOptions['filter']
  readonly #request = new Request((message: Buffer) => this.#onMessage(message))
  /** Of the commands that have not been carried out, oldest first. */
  readonly #resolvers: (() => void)[] = []
  #stopping: Promise<void> | undefined

  constructor(options: WatchOptions, consumer: Consumer) {
    const nativeOptions = readOptions(options)
    super(options.loop)
    this.#consumer = consumer
    this.#filter = options.filter
    this.#native = this.init((key) => {
      const made = watcherInit(key, this.id, nativeOptions)
      if (made instanceof Uint8Array) throw decodeProblem(made)
      return made
    })
  }

  override get type(): 'watcher' {
    return 'watcher'
  }

  /** Resolves after the events that the command causes, or when the handle closes. */
  command(name: 'add' | 'unwatch' | 'sync' | 'stop', paths: (string | Buffer)[] = []): Promise<void> {
    this.use(name)
    check(this.#native[name](paths), name)
    return new Promise((resolve) => this.#resolvers.push(resolve))
  }

  acknowledge(): void {
    this.#native.acknowledge()
  }

  /** Delivers nothing more, and resolves when the system's watches are free again. */
  stop(): Promise<void> {
    this.#stopping ??= (this.closing ? Promise.resolve() : this.ref().command('stop')).then(() =>
      this[Symbol.asyncDispose](),
    )
    return this.#stopping
  }

  get isStopped(): boolean {
    return this.#stopping !== undefined || this.closing
  }

  protected override onEvent(_kind: EventKind, length: number, offset: number): void {
    const message = this.loop.bridge.borrowBytes(length, offset)
    if (!this.closing) this.loop.bridge.call(this.#request, message)
  }

  #onMessage(message: Buffer): void {
    if (message[0] === WatchMessage.Done) return this.#resolvers.shift()?.()
    if (message[0] === WatchMessage.Question) return this.#answer(decodeEvents(message))
    if (this.isStopped) return
    if (message[0] === WatchMessage.Events) this.#consumer.onEvents(decodeEvents(message))
    else this.#consumer.onProblem(withoutStack(() => decodeProblem(message)))
  }

  /** The thread waits for this, so it is answered even if the filter throws. What is left unanswered is wanted. */
  #answer(entries: WatchEvent[]): void {
    const wanted: boolean[] = []
    try {
      for (const { path, kind } of entries) wanted.push(!this.isStopped && Boolean(this.#filter!(path, kind)))
    } finally {
      this.#native.answer(wanted)
    }
  }

  protected override release(): void {
    for (const resolve of this.#resolvers.splice(0)) resolve()
  }
}
