// The calls at the bottom of Node's modules where uvium steps in. All above them stays Node's own code.
import type { Placement } from '../placement.js'
import { bindingEntry, moduleEntry } from './loading.js'
import { type AnyFunction, expect, type Members, nodeBinding } from './shape.js'

/** Stands in for `nodes`, which it calls for whatever it does not take. */
export type StandIn<Self = never> = (nodes: AnyFunction, self: Self, args: never) => unknown

interface Place {
  /** What is moved there, for `NODE_DEBUG`. */
  what: string
  /** The entry of Node's list of what it has loaded. */
  loadedAs: string
  holder(): object
  key: string
  /** Whether a call is this module's business. All are, by default. */
  concerns?(self: unknown): boolean
  /** What `choose` is given for a call. By default its `this`. */
  ownerOf?(self: unknown): object
}

export class Seam {
  readonly loadedAs: string
  readonly #placement: Placement
  readonly #place: Place
  readonly #load: () => StandIn | undefined
  #isInstalled = false
  #depth = 0
  readonly #chosen = new WeakSet<object>()

  /** `load` is asked at each call that is ours. Undefined leaves that to Node. */
  constructor(placement: Placement, place: Place, load: () => StandIn | undefined) {
    this.#load = load
    this.loadedAs = place.loadedAs
    this.#placement = placement
    this.#place = place
  }

  /** Has no effect on a call until the module is registered, its owner is chosen, or it comes `during` another. */
  install(): void {
    if (this.#isInstalled) return
    this.#isInstalled = true
    const { what, key, holder, concerns = () => true, ownerOf = (self) => self as object } = this.#place
    this.#placement.attempt(what, () => {
      const members = holder() as Members
      const nodes = members[key] as AnyFunction
      expect(typeof nodes === 'function', key)
      const load = this.#load
      const isOurs = (self: unknown) =>
        this.#placement.isRegistered || this.#depth > 0 || this.#chosen.has(ownerOf(self))
      members[key] = function (this: unknown, ...args: unknown[]) {
        const ours = isOurs(this) && concerns(this) ? load() : undefined
        if (ours) return ours(nodes, this as never, args as never)
        return new.target ? Reflect.construct(nodes, args) : Reflect.apply(nodes, this, args)
      }
      ;(members[key] as AnyFunction).prototype = nodes.prototype
    })
  }

  /** Moves the work of one server or socket. */
  choose(owner: object): void {
    this.install()
    this.#chosen.add(owner)
  }

  during<T>(action: () => T): T {
    this.install()
    this.#depth++
    try {
      return action()
    } finally {
      this.#depth--
    }
  }
}

const onBinding = (name: string, className?: string) => ({
  loadedAs: bindingEntry(name),
  holder() {
    const binding = nodeBinding<Record<string, { prototype: object } | undefined>>(name)
    const holder = className ? binding[className]?.prototype : binding
    expect(holder, `${name}.${className}`)
    return holder
  },
})

/** The servers and UDP handles that have asked for `reusePort` on a Node that does not know the option. */
export const sharingPort = new WeakSet<object>()
let knowsReusePort: boolean | undefined

function serverPrototype(): object {
  const { prototype } = process.getBuiltinModule('node:net').Server
  knowsReusePort ??= 'UV_TCP_REUSEPORT' in nodeBinding<{ constants: object }>('tcp_wrap').constants
  if (knowsReusePort) return prototype
  knowsReusePort = true
  const nodes = prototype.listen as AnyFunction
  prototype.listen = function listen(this: typeof prototype, ...args: unknown[]) {
    const isShared = (args[0] as { reusePort?: unknown } | undefined)?.reusePort === true
    sharingPort[isShared ? 'add' : 'delete'](this)
    return nodes.apply(this, isShared ? args.with(0, { ...(args[0] as object), exclusive: true }) : args) as typeof this
  }
  return prototype
}

const listening = (isHttp: boolean): Place => ({
  what: 'a listener',
  loadedAs: moduleEntry('net'),
  holder: serverPrototype,
  key: '_listen2',
  concerns: (server) => isHttp === 'httpAllowHalfOpen' in (server as object),
})

const socketOf = (handle: unknown) => (handle as { owner: object }).owner

export const PLACES = {
  listen: listening(false),
  listenForHttp: listening(true),
  /** The constructor of a `dgram.Socket` calls it. */
  newUdp: { what: 'a socket', ...onBinding('udp_wrap', 'UDP'), key: 'getAsyncId' },
  openUdp: {
    what: 'a socket',
    ...onBinding('udp_wrap', 'UDP'),
    key: 'open',
    concerns: (handle) => socketOf(handle) !== undefined,
    ownerOf: socketOf,
  },
  recvStart: {
    what: 'a socket',
    ...onBinding('udp_wrap', 'UDP'),
    key: 'recvStart',
    ownerOf: socketOf,
  },
  newProcess: { what: 'a child', ...onBinding('process_wrap'), key: 'Process' },
  spawn: { what: 'a child', ...onBinding('process_wrap', 'Process'), key: 'spawn' },
  spawnSync: { what: 'a synchronous child', ...onBinding('spawn_sync'), key: 'spawn' },
  getaddrinfo: { what: 'a lookup', ...onBinding('cares_wrap'), key: 'getaddrinfo' },
  getnameinfo: { what: 'a lookup', ...onBinding('cares_wrap'), key: 'getnameinfo' },
} satisfies Record<string, Place>
