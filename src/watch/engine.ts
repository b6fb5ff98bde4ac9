import { type EventKind, type NativeWatcher, watcherInit, WatchMessage } from '../bridge/binding.js'
import { HandleRequest } from '../bridge/request.js'
import { check, type UvError, withoutStack } from '../bridge/error.js'
import { decodeName } from '../bridge/names.js'
import { Handle } from '../handles/handle.js'
import { decodeEvents, decodeInventory, decodeProblem, type Inventory, type WatchEvent } from './messages.js'
import { type EngineOptions, readOptions, type WatchOptions } from './options.js'

/** @internal */
export interface Consumer {
  /** No further batch is made until `acknowledge()`. */
  onEvents(events: WatchEvent[]): void
  /** Takes the place of `onEvents` for initial events. */
  onInitial?(events: WatchEvent[]): void
  /** Takes its place with the native option `times`. */
  onInventory?(inventory: Inventory): void
  onProblem(error: UvError): void
}

/** @internal */
export type Command = 'add' | 'addAgain' | 'unwatch' | 'release' | 'sync' | 'stop'

function warnOfPolling(path: string, fileSystem: string): void {
  const message = `${path} is on ${fileSystem}, which does not announce others' changes, so it is polled as well`
  process.emitWarning(message, { code: 'UVIUM_POLLING' })
}

/** @internal The handle of a watcher's thread. */
export class Engine extends Handle {
  readonly #native: NativeWatcher
  readonly #consumer: Consumer
  readonly #filter: WatchOptions['filter']
  readonly #onPolling: typeof warnOfPolling
  readonly #request = new HandleRequest(this, (message: Buffer) => this.#onMessage(message))
  /** Of the commands that have not been carried out, oldest first. */
  readonly #resolvers: (() => void)[] = []
  #stopping: Promise<void> | undefined

  constructor(options: EngineOptions, consumer: Consumer) {
    const nativeOptions = readOptions(options)
    super(options.loop)
    this.#consumer = consumer
    this.#filter = options.filter
    this.#onPolling = options.onPolling ?? warnOfPolling
    this.#native = this.init((key) => {
      const made = watcherInit(key, this.id, nativeOptions)
      if (ArrayBuffer.isView(made)) throw decodeProblem(made)
      return made
    })
  }

  override get type(): 'watcher' {
    return 'watcher'
  }

  /** Resolves after the events that the command causes, or when the handle closes. */
  command(name: Command, paths: (string | Buffer)[] = []): Promise<void> {
    this.use(name)
    check(this.#native[name](paths), name)
    return new Promise((resolve) => this.#resolvers.push(resolve))
  }

  /** Adds roots to a new engine, and returns when they are watched. The filter and the consumer are called meanwhile. */
  addSync(paths: (string | Buffer)[]): void {
    void this.command('add', paths)
    while (this.isBusy) this.#onMessage(this.#native.nextMessage()!)
  }

  /** Whether a command is under way. */
  get isBusy(): boolean {
    return this.#resolvers.length > 0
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
    if (message[0] === WatchMessage.Events) return this.#consumer.onEvents(decodeEvents(message))
    if (message[0] === WatchMessage.Problem) return this.#consumer.onProblem(withoutStack(() => decodeProblem(message)))
    if (message[0] === WatchMessage.Polled) {
      const [fileSystem, path] = decodeName(message, 1).split('\0')
      return this.#onPolling(path, fileSystem)
    }
    if (message[0] === WatchMessage.Inventory) return this.#consumer.onInventory!(decodeInventory(message))
    if (this.#consumer.onInitial) this.#consumer.onInitial(decodeEvents(message))
    else this.#consumer.onEvents(decodeEvents(message))
  }

  /** The thread waits for this, so it is answered even if the filter throws. What it throws at is wanted. */
  #answer(entries: WatchEvent[]): void {
    const thrown: unknown[] = []
    const isWanted = ({ path, kind }: WatchEvent) => {
      try {
        return !this.isStopped && Boolean(this.#filter!(path, kind))
      } catch (error) {
        thrown.push(error)
        return true
      }
    }
    this.#native.answer(entries.map(isWanted))
    if (thrown.length > 0) throw thrown[0]
  }

  protected override release(): void {
    for (const resolve of this.#resolvers.splice(0)) resolve()
  }
}
