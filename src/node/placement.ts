// Decides whether uvium may take a module's work, and keeps count of where that work went.
import { hadFakeTimers, nextTick } from '../bridge/at-load.js'
import { hookDetector } from './internals/fs-hooks.js'
import { withoutStubs } from './internals/own-files.js'

export const MODULE_NAMES = ['net', 'http', 'dgram', 'fs', 'child_process', 'dns'] as const

/** A module of Node's whose work uvium can take. */
export type ModuleName = (typeof MODULE_NAMES)[number]

/** Where the work of one module has gone in this thread: its listeners, connections, sockets, calls or children. */
export interface ModuleCounts {
  /** Taken by uvium. */
  moved: number
  /** Left to Node from the start, by reason. */
  left: Record<string, number>
  /** Taken, and given to Node later, by reason. */
  handedBack: Record<string, number>
}

const { debuglog } = process.getBuiltinModule('node:util')
const debug = debuglog('uvium')
const isDebugging = debug.enabled
const warned = new Set<string>()
/** A loader's hook can make calls meanwhile. It stays set if a `vm` timeout has left a part half loaded. */
let isLoading = false

function whoIsInCharge(): string | undefined {
  if ('permission' in process && process.permission) return 'the permission model is on'
  if (hadFakeTimers) return 'the timers were fake when uvium was loaded'
  // The bridge catches what a callback throws, and then the stack is gone.
  const flags = `${process.execArgv} ${process.env.NODE_OPTIONS}`
  const aborts = flags.includes('--abort-on-uncaught-exception') || flags.includes('--abort_on_uncaught_exception')
  return aborts ? 'an uncaught exception is to abort' : undefined
}

const IN_CHARGE = whoIsInCharge()

const { fstatSync } = process.getBuiltinModule('node:fs')

const lacksStandardDescriptor = () =>
  [0, 1, 2].some((fd) => {
    try {
      return !fstatSync(fd)
    } catch (error) {
      return (error as NodeJS.ErrnoException).code === 'EBADF' && process.platform !== 'win32'
    }
  })

export class Placement {
  readonly name: ModuleName
  readonly counts: ModuleCounts = { moved: 0, left: {}, handedBack: {} }
  /** Whether `register` has asked for all of the module's work. */
  isRegistered = false
  /** Why the whole module stays Node's. */
  #barred = IN_CHARGE

  constructor(name: ModuleName) {
    this.name = name
  }

  moved(what: string): void {
    this.counts.moved++
    if (isDebugging) debug('%s: moved %s', this.name, what)
  }

  left(what: string, reason: string): void {
    this.counts.left[reason] = (this.counts.left[reason] ?? 0) + 1
    if (isDebugging) debug('%s: left %s to Node, because %s', this.name, what, reason)
  }

  handedBack(what: string, reason: string): void {
    this.counts.handedBack[reason] = (this.counts.handedBack[reason] ?? 0) + 1
    if (isDebugging) debug('%s: handed %s back to Node, because %s', this.name, what, reason)
  }

  /** Takes a step that depends on Node's internals or on the addon. If one fails, the module stays Node's for good. */
  attempt<T>(what: string, step: () => T): T | undefined {
    try {
      return this.#barred ? void this.left(what, this.#barred) : step()
    } catch (error) {
      const { message } = error as Error
      // Node's loader wraps that error, and drops its code.
      if (/E[MN]FILE|too many open files|file table overflow/i.test(message))
        return void this.left(what, 'no descriptor is free')
      this.#barred = message
      this.left(what, message)
      const warning = `uvium leaves node:${this.name} to Node: ${message}`
      if (!warned.has(message)) nextTick(() => process.emitWarning(warning, { code: 'UVIUM_LEFT_TO_NODE' }))
      warned.add(message)
      return undefined
    }
  }

  /** Loads a part of uvium at its first use. Undefined means that the work is left to Node, and has been counted. */
  lazily<T>(what: string, load: () => T): () => T | undefined {
    let part: T | undefined
    const loadFromDisk = () => {
      if (hookDetector('require')()) return void this.left(what, 'the fs binding is hooked')
      // Our loop would take its number, which the program means for the next file that it opens.
      if (lacksStandardDescriptor()) return void this.left(what, 'a standard descriptor is closed')
      if (isLoading) return void this.left(what, 'uvium is being loaded')
      isLoading = true
      try {
        return withoutStubs(load)
      } finally {
        isLoading = false
      }
    }
    return () => (part ??= this.attempt(what, loadFromDisk))
  }
}

export const placements = Object.fromEntries(MODULE_NAMES.map((name) => [name, new Placement(name)])) as Record<
  ModuleName,
  Placement
>

/** What the drop-ins have moved, left to Node and handed back so far, in this thread. */
export function dropInCounts(): Record<ModuleName, ModuleCounts> {
  const entries = MODULE_NAMES.map((name) => [name, structuredClone(placements[name].counts)])
  return Object.fromEntries(entries)
}
