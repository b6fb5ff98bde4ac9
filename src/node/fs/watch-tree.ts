// A recursive `fs.watch` of a folder, where Node crawls the tree itself.
import { realpathSync, statSync } from 'node:fs'
import { dirname } from 'node:path'
import { errorCodes, type UvError } from '../../bridge/error.js'
import { FsEvent } from '../../handles/fs-event.js'
import { eachDespiteErrors } from '../../watch/despite-errors.js'
import { Engine } from '../../watch/engine.js'
import type { WatchEvent } from '../../watch/messages.js'
import { orNothing } from '../../watch/or-nothing.js'
import { CRAWL_WATCHES_FILES } from '../internals/fs-watcher.js'

export interface TreeListener {
  /** Asked about each new entry. A folder that it names is not entered. */
  isIgnored: ((name: string) => boolean) | undefined
  onChange(event: 'rename' | 'change', name: string): void
  onError(error: UvError): void
}

/** With its birth time, since a deleted file's number is soon another's. */
function inodeAt(path: string | Buffer): string | undefined {
  const stats = orNothing(() => statSync(path))
  return stats && `${stats.ino} ${stats.birthtimeMs}`
}

export class TreeWatch extends Engine {
  /** What could not be read or watched during the crawl. */
  readonly earlyProblems: UvError[] = []
  readonly #listener: TreeListener
  readonly #root: Buffer
  /** Whether the program wants it to keep Node running. */
  #isPersistent = true
  #hasRoot = true
  readonly #nameOf: (path: string) => string
  /** Node watches what each link leads to, without entering it. */
  readonly #links = new Map<string, FsEvent>()
  /** Those that lead nowhere, by their folders. A Node that has a watch for each file tries them again at any event there. */
  readonly #dangling = new Map<string, Map<string, WatchEvent>>()

  constructor(folder: string | Buffer, listener: TreeListener) {
    const root = realpathSync.native(folder, 'buffer')
    const [text, { isIgnored }] = [`${root}`, listener]
    const nameOf = (path: string) => path.slice(text.length + Number(text !== '/'))
    const filter = isIgnored && ((path: string) => !isIgnored(nameOf(path)))
    let isCrawled = false
    super(
      { filter, hardLinks: CRAWL_WATCHES_FILES, initial: true, renames: false, source: 'native' },
      {
        onInitial: (events) => this.#take(events, false),
        onEvents: (events) => this.#take(events, true),
        onProblem: (error) => (isCrawled ? listener.onError(error) : this.earlyProblems.push(error)),
      },
    )
    this.#listener = listener
    this.#root = root
    this.#nameOf = nameOf
    try {
      this.addSync([root])
    } catch (error) {
      this.close()
      throw error
    }
    isCrawled = true
  }

  override ref(): this {
    this.#isPersistent = true
    return this.#holdIfWatching()
  }

  override unref(): this {
    this.#isPersistent = false
    return this.#holdIfWatching()
  }

  /** Node has no watch left once it finds the root gone, and so can exit. */
  #holdIfWatching(): this {
    return this.#isPersistent && this.#hasRoot ? super.ref() : super.unref()
  }

  #take(events: WatchEvent[], reports: boolean): void {
    this.acknowledge()
    for (const event of events) if (event.kind === 'link') this.#follow(event)
    if (!reports) return
    if (events.some(({ path }) => this.#nameOf(path) === '')) {
      this.#hasRoot = inodeAt(this.#root) !== undefined
      this.#holdIfWatching()
    }
    for (const folder of new Set(this.#dangling.size > 0 ? events.map(({ path }) => dirname(path)) : []))
      for (const link of Array.from(this.#dangling.get(folder)?.values() ?? [])) this.#follow(link)
    eachDespiteErrors(events, ({ type, path, kind }) => {
      if (!this.closing)
        this.#listener.onChange(type === 'update' && kind !== 'link' ? 'change' : 'rename', this.#nameOf(path))
    })
  }

  #follow(link: WatchEvent): void {
    const { type, path, rawPath } = link
    const dangling = this.#dangling.get(dirname(path)) ?? new Map<string, WatchEvent>()
    if (dangling.delete(path) && dangling.size === 0) this.#dangling.delete(dirname(path))
    this.#links.get(path)?.close()
    this.#links.delete(path)
    const name = this.#nameOf(path)
    if (type === 'delete') return
    const [target, inode] = [new FsEvent().unref(), CRAWL_WATCHES_FILES && inodeAt(rawPath ?? path)]
    try {
      target.start(rawPath ?? path, () => {
        if (CRAWL_WATCHES_FILES && inodeAt(rawPath ?? path) !== inode) this.#follow(link)
        this.#listener.onChange('rename', name)
      })
      this.#links.set(path, target)
    } catch (error) {
      target.close()
      if (CRAWL_WATCHES_FILES) this.#dangling.set(dirname(path), dangling.set(path, link))
      // Otherwise it leads nowhere, or to what is none of our business.
      if ((error as UvError).errno === errorCodes.ENOSPC) process.nextTick(this.#listener.onError, error)
    }
  }

  protected override release(): void {
    for (const target of this.#links.values()) target.close()
    super.release()
  }
}
