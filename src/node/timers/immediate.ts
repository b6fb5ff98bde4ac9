import { setImmediate, setTimeout } from '../../bridge/at-load.js'
import { Request } from '../../bridge/request.js'
import { Check, Idle } from '../../handles/hook.js'
import { checkFunction } from '../../arguments/validate.js'
import { timerCounts } from '../internals/active-resources.js'

type Callback = (...args: unknown[]) => void

const waiting = new Set<Immediate>()
/** The check handle runs immediates, and the idle handle keeps the loop awake and alive for referenced ones. */
let hooks: { check: Check; idle: Idle } | undefined
let nudge: NodeJS.Immediate | undefined
/** Those of the check phase under way, last first. One that is set meanwhile waits for the next. */
let round: Immediate[] = []

function runNext(): void {
  const { bridge } = hooks!.check.loop
  if (bridge.repeats === 0) round = [...waiting].reverse()
  const immediate = round.pop()
  // One callback per record, so that ticks run between them.
  if (round.length > 0) bridge.repeatRecord()
  immediate?.run()
}

function updateHooks(): void {
  // The program may have closed them, as a walk over the loop's handles does.
  if (hooks && (waiting.size === 0 || hooks.check.closing || hooks.idle.closing)) {
    for (const hook of Object.values(hooks)) hook.close()
    hooks = undefined
  }
  if (waiting.size === 0) return
  hooks ??= { check: new Check().unref().start(runNext), idle: new Idle() }
  if (timerCounts.Immediate > 0) hooks.idle.start(() => {})
  else hooks.idle.stop()
  if (timerCounts.Immediate === 0) nudge ??= whenNodeLivesOn(onNudge)
}

/** Unreferenced ones run if Node goes round again. The timer leaves out the rounds that only our loop has asked for. */
const whenNodeLivesOn = (callback: () => void) => setImmediate(() => setTimeout(callback, 2).unref()).unref()

function onNudge(): void {
  nudge = undefined
  if (hooks?.idle.closing === false) hooks.idle.start(() => {})
}

/** What `setImmediate` returns. */
export class Immediate {
  readonly #request: Request<Callback>
  readonly #args: unknown[]
  #referenced = false

  constructor(callback: Callback, args: unknown[]) {
    checkFunction(callback, 'callback')
    this.#request = new Request(callback)
    this.#args = args
    waiting.add(this)
    this.ref()
  }

  /** Node's global `clearImmediate` leaves alone what says that it is destroyed; anything else would corrupt its queue. */
  get _destroyed(): true {
    return true
  }

  /** @internal */
  run(): void {
    if (!waiting.has(this)) return
    this[Symbol.dispose]()
    this.#request.runInAsyncScope(this.#request.callback, this, ...this.#args)
  }

  hasRef(): boolean {
    return this.#referenced
  }

  ref(): this {
    return this.#setReferenced(waiting.has(this))
  }

  unref(): this {
    return this.#setReferenced(false)
  }

  #setReferenced(value: boolean): this {
    timerCounts.Immediate += Number(value) - Number(this.#referenced)
    this.#referenced = value
    updateHooks()
    return this
  }

  [Symbol.dispose](): void {
    waiting.delete(this)
    this.unref()
  }
}
